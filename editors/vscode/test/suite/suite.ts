// A second extension, which uses the packaged one through VS Code's API and writes what it finds.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import type { Shown } from "../../src/extension";

const { commands, languages, window, workspace } = vscode;
const root = workspace.workspaceFolders?.[0]?.uri.fsPath ?? "";
const TEMPLATE = "templates/tables.rs.jinja";
const DATA = "data/catalogue/kinds.csv";
const uri = (name: string): vscode.Uri => vscode.Uri.file(path.join(root, name));
const beside = (name: string): string => path.join(root, "..", name);

function shown(): Shown {
  const extension = vscode.extensions.getExtension<() => Shown>("mist.mist");
  assert(extension?.isActive);
  return extension.exports();
}

/** The deadline only turns a hang into a failure. */
async function until(what: string, holds: () => unknown): Promise<void> {
  for (let turn = 0; !(await holds()); turn++) {
    assert(turn < 1200, `it never came true that ${what}; the banner is: ${String(shown().banner)}`);
    await sleep(50);
  }
}

/** The runner takes it. */
async function screenshot(name: string): Promise<void> {
  await sleep(1500);
  writeFileSync(beside(`${name}.wanted`), "");
  await until("the screenshot is taken", () => existsSync(beside(`${name}.png`)));
}

function preview(): vscode.TextEditor {
  const editor = window.visibleTextEditors.find(({ document }) => document.uri.scheme === "mist-preview");
  assert(editor);
  return editor;
}

const previewHas = (text: string): Promise<void> =>
  until(`the preview has ${text}`, () => preview().document.getText().includes(text));
const bannerSays = (text: string): Promise<void> =>
  until(`the banner says ${text}`, () => shown().banner?.includes(text));
const bannerGoes = (): Promise<void> => until("the banner goes", () => shown().banner === undefined);

function rangeOf(document: vscode.TextDocument, text: string): vscode.Range {
  const start = document.getText().indexOf(text);
  assert(start >= 0, `${document.fileName} lacks ${text}`);
  return new vscode.Range(document.positionAt(start), document.positionAt(start + text.length));
}

async function point(file: vscode.Uri, text: string, viewColumn = vscode.ViewColumn.One): Promise<vscode.TextEditor> {
  const editor = await window.showTextDocument(file, { viewColumn });
  const start = rangeOf(editor.document, text).start;
  editor.selection = new vscode.Selection(start, start);
  return editor;
}

async function type(name: string, old: string, text: string): Promise<void> {
  const document = await workspace.openTextDocument(uri(name));
  const edit = new vscode.WorkspaceEdit();
  edit.replace(document.uri, rangeOf(document, old), text);
  assert(await workspace.applyEdit(edit));
}

async function highlights(text: string): Promise<void> {
  await until(`${text} is highlighted`, async () => {
    const texts = shown().highlights.map(async (place) => (await workspace.openTextDocument(place.uri)).getText(place.range));
    return (await Promise.all(texts)).includes(text);
  });
}

/** Runs a command that asks, and takes the first choice. */
async function pickFirst(command: string): Promise<void> {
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

const setting = (key: string, value: unknown): Thenable<void> => workspace.getConfiguration().update(key, value, true);

const steps: Record<string, () => Promise<void>> = {
  async "the preview opens in the output's language"() {
    await until("mist starts by itself", () => vscode.extensions.getExtension("mist.mist")?.isActive);
    await commands.executeCommand("workbench.action.closeSidebar");
    const editor = await point(uri(TEMPLATE), "kind.name");
    assert.equal(editor.document.languageId, "mist-rust-jinja");
    assert.equal(await commands.executeCommand("mist.openPreview"), undefined);
    await previewHas("pub enum Kind");
    assert.equal(preview().document.languageId, "rust");
  },
  async "the cursor highlights both ways"() {
    await point(uri(DATA), "bearing");
    await highlights("Bearing");
    await screenshot("row");
    await point(preview().document.uri, "Bearing", vscode.ViewColumn.Two);
    await highlights("bearing");
    await highlights("{{ kind.name | pascal }}");
    const found = await commands.executeCommand<vscode.Location[]>("vscode.executeDefinitionProvider", preview().document.uri, preview().selection.active);
    assert.deepEqual(found.map((place) => workspace.asRelativePath(place.uri)).sort(), [DATA, TEMPLATE]);
    await point(uri(TEMPLATE), "name | pascal");
    await highlights("Fastener");
    await screenshot("dark");
    await setting("workbench.colorTheme", "Default Light Modern");
    await commands.executeCommand("editor.action.showHover");
    await screenshot("light");
    await commands.executeCommand("editor.action.hideHover");
  },
  async "it follows unsaved edits and keeps its scroll position"() {
    preview().revealRange(new vscode.Range(300, 0, 300, 0), vscode.TextEditorRevealType.AtTop);
    await until("it has scrolled", () => (preview().visibleRanges[0]?.start.line ?? 0) > 200);
    const top = preview().visibleRanges[0]?.start.line;
    await type(TEMPLATE, "pub enum Kind", "pub enum Sort");
    await previewHas("pub enum Sort");
    await sleep(500);
    assert.equal(preview().visibleRanges[0]?.start.line, top);
  },
  async "an error keeps the last good text"() {
    await type(TEMPLATE, "kind.name", "kind.nmae");
    await bannerSays("nmae");
    await until("the typo is underlined", () => languages.getDiagnostics(uri(TEMPLATE)).length === 1);
    await previewHas("pub enum Sort");
    await screenshot("error");
    await type(TEMPLATE, "kind.nmae", "kind.name");
    await bannerGoes();
  },
  async "a runaway, a huge output, a broken manifest and a deleted file are told of"() {
    const runaway = "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}";
    for (const [name, old, text, words] of [
      [TEMPLATE, "pub enum Sort", runaway, "steps"],
      [TEMPLATE, "pub enum Sort", '{{ "123456789\\n" * 5000000 }}', "only the first"],
      ["mist.toml", "[groups.tables]", "[groups.tables", "mist.toml:"],
    ] as const) {
      await type(name, old, text);
      await bannerSays(words);
      await type(name, text, old);
      await bannerGoes();
    }
    const parts = uri("data/catalogue/parts.txt").fsPath;
    renameSync(parts, beside("parts.txt"));
    await bannerSays("cargo mist fetch");
    renameSync(beside("parts.txt"), parts);
    await bannerGoes();
  },
  async "Go to Source leads from a use to the row"() {
    const generated = await workspace.openTextDocument(uri("src/generated/tables.rs"));
    // It stands in for rust-analyzer.
    const definition = new vscode.Location(generated.uri, rangeOf(generated, "Bearing"));
    languages.registerDefinitionProvider({ pattern: "**/lib.rs" }, { provideDefinition: () => definition });
    await point(uri("src/lib.rs"), "Bearing");
    await pickFirst("mist.goToSource");
    assert.equal(window.activeTextEditor?.document.uri.fsPath, uri(DATA).fsPath);
  },
  async "a server that crashes comes back, and one that is missing is told of"() {
    execFileSync("pkill", ["-KILL", "-P", String(process.pid), "-f", "cargo-mist lsp"]);
    await type(TEMPLATE, "pub enum Sort", "pub enum Class");
    await previewHas("pub enum Class");
    const program = workspace.getConfiguration().get("mist.server.path");
    await setting("mist.server.path", beside("absent"));
    await bannerSays("cargo install");
    await screenshot("missing");
    await setting("mist.server.path", program);
    await bannerGoes();
  },
  async "of several outputs, the user picks one"() {
    await point(uri("mist.toml"), "[groups.tables]");
    await pickFirst("mist.openPreview");
    assert.match(preview().document.uri.path, /tables\.rs$/);
    assert(!readFileSync(uri(TEMPLATE).fsPath, "utf8").includes("Class"));
  },
  async "a text that comes before its document is open is shown"() {
    await point(uri("templates/summary.md.jinja"), "{{");
    writeFileSync(beside("distant"), "");
    assert.equal(await commands.executeCommand("mist.openPreview"), undefined);
    rmSync(beside("distant"));
    assert.match(preview().document.uri.path, /README\.md$/);
    await previewHas("bearing");
  },
  async "a preview whose language is changed still follows edits"() {
    await languages.setTextDocumentLanguage(preview().document, "plaintext");
    await type(DATA, "bearing", "bushing");
    await previewHas("bushing");
  },
};

export async function activate(): Promise<void> {
  const lines = [];
  for (const [name, step] of Object.entries(steps)) {
    try {
      await step();
      lines.push(`ok: ${name}`);
    } catch (error) {
      lines.push(`FAILED: ${name}: ${String(error)}`);
      break;
    }
  }
  writeFileSync(beside("result.new"), `${lines.join("\n")}\n`);
  renameSync(beside("result.new"), beside("result.txt"));
}
