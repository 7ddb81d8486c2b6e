// The steps that test the loop from a save to the compiler's verdict, and renaming.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import * as vscode from "vscode";
import { moveCursorTo, preview, previewHas, rangeOf, replaceText, screenshot, screenshotOfHover, setting, until, uri } from "./support";
import type { Steps } from "./support";

const { commands, languages, window, workspace } = vscode;
const TEMPLATE = "status/status.rs.jinja";
const DATA = "status/status.csv";
const COMMITTED_TEMPLATE = "templates/tables.rs.jinja";

async function replaceAndSave(name: string, old: string, text: string): Promise<void> {
  await replaceText(name, old, text);
  assert(await (await workspace.openTextDocument(uri(name))).save());
}

/** Waits until `file` has a diagnostic whose message has `words`, and returns it. */
async function underlined(file: vscode.Uri, words: string): Promise<vscode.Diagnostic> {
  const find = (): vscode.Diagnostic | undefined => languages.getDiagnostics(file).find(({ message }) => message.includes(words));
  await until(`${file.path} shows ${words}`, find);
  const found = find();
  assert(found);
  return found;
}

const becomesClean = (file: vscode.Uri): Promise<void> =>
  until(`${file.path} has no diagnostics`, () => languages.getDiagnostics(file).length === 0);
const committedCode = (): string => readFileSync(uri("src/generated/tables.rs").fsPath, "utf8");

export const savingSteps: Steps = {
  async "the preview follows the active template"() {
    for (const document of workspace.textDocuments.filter(({ isDirty }) => isDirty)) {
      await window.showTextDocument(document, vscode.ViewColumn.One);
      await commands.executeCommand("workbench.action.revertAndCloseActiveEditor");
    }
    await commands.executeCommand("notifications.clearAll");
    await moveCursorTo(uri(TEMPLATE), "usize");
    await previewHas("pub enum Status");
    await until("the old preview has closed", () => window.tabGroups.all[1]?.tabs.length === 1);
  },
  async "a save shows rustc's error at the template and in the preview, and the next one clears it"() {
    let rustAnalyzerChecks = 0;
    commands.registerCommand("rust-analyzer.runFlycheck", () => rustAnalyzerChecks++);
    await replaceAndSave(TEMPLATE, "usize", "Size");
    const { range } = await underlined(uri(TEMPLATE), "cannot find type `Size`");
    assert(range.isEqual(rangeOf(await workspace.openTextDocument(uri(TEMPLATE)), "Size")));
    assert.equal(preview().document.getText((await underlined(preview().document.uri, "`Size`")).range), "Size");
    await until("rust-analyzer is asked to check", () => rustAnalyzerChecks > 0);
    await moveCursorTo(uri(TEMPLATE), "ize =");
    await screenshotOfHover("rustc-light");
    await replaceAndSave(TEMPLATE, "Size", "usize");
    await becomesClean(uri(TEMPLATE));
    await becomesClean(preview().document.uri);
  },
  async "a saved row is named by the error that it causes"() {
    await setting("workbench.colorTheme", "Default Dark Modern");
    await replaceAndSave(DATA, "410,Gone", "410,Gone\n411,gone");
    const { relatedInformation } = await underlined(uri(TEMPLATE), "defined multiple times");
    const row = relatedInformation?.[0]?.location;
    assert.deepEqual([row?.uri.fsPath, row?.range.start.line], [uri(DATA).fsPath, 4]);
    await moveCursorTo(uri(TEMPLATE), "pascal");
    await screenshotOfHover("rustc-dark");
    await replaceAndSave(DATA, "\n411,gone", "");
    await becomesClean(uri(TEMPLATE));
  },
  async "a column is renamed in the data, the template and the schema"() {
    const { selection } = await moveCursorTo(uri(TEMPLATE), "reason");
    const command = "vscode.executeDocumentRenameProvider";
    const edit = await commands.executeCommand<vscode.WorkspaceEdit>(command, uri(TEMPLATE), selection.active, "phrase");
    const counts = edit.entries().map(([file, edits]) => `${workspace.asRelativePath(file)} ${edits.length}`);
    assert.deepEqual(counts.sort(), ["status/mist.toml 1", `${DATA} 1`, `${TEMPLATE} 2`]);
    await moveCursorTo(uri("status/mist.toml"), "reason");
    await screenshot("manifest");
  },
  async "stale committed code is shown, and its quick fix generates it"() {
    await moveCursorTo(uri(COMMITTED_TEMPLATE), "What a part");
    await replaceAndSave(COMMITTED_TEMPLATE, "code: u16)", "code: Code)");
    const { range } = await underlined(uri(COMMITTED_TEMPLATE), "tables.rs` is stale");
    await screenshotOfHover("stale");
    const [action] = await commands.executeCommand<vscode.CodeAction[]>("vscode.executeCodeActionProvider", uri(COMMITTED_TEMPLATE), range, "quickfix");
    assert(action?.command);
    await commands.executeCommand(action.command.command, ...((action.command.arguments ?? []) as unknown[]));
    await underlined(uri(COMMITTED_TEMPLATE), "cannot find type `Code`");
  },
  async "the command and the setting generate too"() {
    await replaceText(COMMITTED_TEMPLATE, "code: Code)", "code: u32)");
    await commands.executeCommand("mist.generate");
    assert(committedCode().includes("code: u32)"));
    await becomesClean(uri(COMMITTED_TEMPLATE));
    await setting("mist.generateOnSave", true);
    // The setting restarts the server, and a save before that is over would reach the old one.
    await commands.executeCommand("mist.restartServer");
    await replaceAndSave(COMMITTED_TEMPLATE, "code: u32)", "code: u16)");
    await until("the save has generated", () => committedCode().includes("code: u16)"));
  },
};
