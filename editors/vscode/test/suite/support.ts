// What the steps of the suite do in the editor, and how they wait for the extension.

import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import type { DisplayState } from "../../src/extension";

/** The steps of a test by their names. They run in order, and each starts where the last has ended. */
export type Steps = Record<string, () => Promise<void>>;

const { commands, window, workspace } = vscode;
const root = workspace.workspaceFolders?.[0]?.uri.fsPath ?? "";
export const uri = (name: string): vscode.Uri => vscode.Uri.file(path.join(root, name));
/** The path of a file beside the project, in the directory that is shared with test/run.ts. */
export const sharedFile = (name: string): string => path.join(root, "..", name);

export function displayState(): DisplayState {
  const extension = vscode.extensions.getExtension<() => DisplayState>("mist.mist");
  assert(extension?.isActive);
  return extension.exports();
}

/** Polls until `holds` is true. The deadline measures no speed: it only stops a hanging test. */
export async function until(what: string, holds: () => unknown): Promise<void> {
  for (let attempt = 0; !(await holds()); attempt++) {
    assert(attempt < 4800, `it never came true that ${what}; the banner is: ${String(displayState().banner)}`);
    await sleep(50);
  }
}

/** Asks test/run.ts for a screenshot by creating a file, and waits until it has been taken. */
export async function screenshot(name: string): Promise<void> {
  await sleep(1500);
  writeFileSync(sharedFile(`${name}.wanted`), "");
  await until("the screenshot is taken", () => existsSync(sharedFile(`${name}.png`)));
}

/** Takes a screenshot with the hover of the cursor's position. */
export async function screenshotOfHover(name: string): Promise<void> {
  await commands.executeCommand("editor.action.showHover");
  await screenshot(name);
  await commands.executeCommand("editor.action.hideHover");
}

export function preview(): vscode.TextEditor {
  const editor = window.visibleTextEditors.find(({ document }) => document.uri.scheme === "mist-preview");
  assert(editor);
  return editor;
}

export const previewHas = (text: string): Promise<void> =>
  until(`the preview has ${text}`, () =>
    window.visibleTextEditors.some(({ document }) => document.uri.scheme === "mist-preview" && document.getText().includes(text)),
  );
export const bannerSays = (text: string): Promise<void> =>
  until(`the banner says ${text}`, () => displayState().banner?.includes(text));
export const bannerDisappears = (): Promise<void> => until("the banner goes", () => displayState().banner === undefined);

export function rangeOf(document: vscode.TextDocument, text: string): vscode.Range {
  const start = document.getText().indexOf(text);
  assert(start >= 0, `${document.fileName} lacks ${text}`);
  return new vscode.Range(document.positionAt(start), document.positionAt(start + text.length));
}

export async function moveCursorTo(file: vscode.Uri, text: string, viewColumn = vscode.ViewColumn.One): Promise<vscode.TextEditor> {
  const editor = await window.showTextDocument(file, { viewColumn });
  const start = rangeOf(editor.document, text).start;
  editor.selection = new vscode.Selection(start, start);
  return editor;
}

export async function replaceText(name: string, old: string, text: string): Promise<void> {
  const document = await workspace.openTextDocument(uri(name));
  const edit = new vscode.WorkspaceEdit();
  edit.replace(document.uri, rangeOf(document, old), text);
  assert(await workspace.applyEdit(edit));
}

export async function waitForHighlight(text: string): Promise<void> {
  await until(`${text} is highlighted`, async () => {
    const texts = displayState().highlights.map(async (location) => (await workspace.openTextDocument(location.uri)).getText(location.range));
    return (await Promise.all(texts)).includes(text);
  });
}

/** Runs a command that opens a quick pick, and accepts the first choice. */
export async function pickFirst(command: string): Promise<void> {
  const done = commands.executeCommand(command).then((failure) => ({ failure }));
  for (;;) {
    const outcome = await Promise.race([done, sleep(500)]);
    if (outcome) {
      assert.equal(outcome.failure, undefined);
      return;
    }
    await commands.executeCommand("workbench.action.acceptSelectedQuickOpenItem");
  }
}

export const setting = (key: string, value: unknown): Thenable<void> => workspace.getConfiguration().update(key, value, true);
