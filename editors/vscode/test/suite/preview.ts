// The steps that test the preview, on unsaved edits of the example project.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import { bannerDisappears, bannerSays, moveCursorTo, pickFirst, preview, previewHas, rangeOf } from "./support";
import { replaceText, screenshot, screenshotOfHover, setting, sharedFile, until, uri, waitForHighlight } from "./support";
import type { Steps } from "./support";

const { commands, languages, window, workspace } = vscode;
const TEMPLATE = "templates/tables.rs.jinja";
const DATA = "data/catalogue/kinds.csv";

export const previewSteps: Steps = {
  async "the preview opens in the output's language"() {
    await until("mist starts by itself", () => vscode.extensions.getExtension("mist.mist")?.isActive);
    await commands.executeCommand("workbench.action.closeSidebar");
    const editor = await moveCursorTo(uri(TEMPLATE), "kind.name");
    assert.equal(editor.document.languageId, "mist-rust-jinja");
    assert.equal(await commands.executeCommand("mist.openPreview"), undefined);
    await previewHas("pub enum Kind");
    assert.equal(preview().document.languageId, "rust");
  },
  async "the cursor highlights both ways"() {
    await moveCursorTo(uri(DATA), "bearing");
    await waitForHighlight("Bearing");
    await screenshot("row");
    await moveCursorTo(preview().document.uri, "Bearing", vscode.ViewColumn.Two);
    await waitForHighlight("bearing");
    await waitForHighlight("{{ kind.name | pascal }}");
    const found = await commands.executeCommand<vscode.Location[]>("vscode.executeDefinitionProvider", preview().document.uri, preview().selection.active);
    assert.deepEqual(found.map((location) => workspace.asRelativePath(location.uri)).sort(), [DATA, TEMPLATE]);
    await moveCursorTo(uri(TEMPLATE), "name | pascal");
    await waitForHighlight("Fastener");
    await screenshot("dark");
    await setting("workbench.colorTheme", "Default Light Modern");
    await screenshotOfHover("light");
  },
  async "it follows unsaved edits and keeps its scroll position"() {
    preview().revealRange(new vscode.Range(300, 0, 300, 0), vscode.TextEditorRevealType.AtTop);
    await until("it has scrolled", () => (preview().visibleRanges[0]?.start.line ?? 0) > 200);
    const top = preview().visibleRanges[0]?.start.line;
    await replaceText(TEMPLATE, "pub enum Kind", "pub enum Sort");
    await previewHas("pub enum Sort");
    await sleep(500);
    assert.equal(preview().visibleRanges[0]?.start.line, top);
  },
  async "an error keeps the last good text"() {
    await replaceText(TEMPLATE, "kind.name", "kind.nmae");
    await bannerSays("nmae");
    await until("the typo is underlined", () => languages.getDiagnostics(uri(TEMPLATE)).length === 1);
    await previewHas("pub enum Sort");
    await screenshot("error");
    await replaceText(TEMPLATE, "kind.nmae", "kind.name");
    await bannerDisappears();
  },
  async "a runaway, a huge output, a broken manifest and a deleted file are reported"() {
    const runaway = "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}";
    for (const [name, old, text, words] of [
      [TEMPLATE, "pub enum Sort", runaway, "steps"],
      [TEMPLATE, "pub enum Sort", '{{ "123456789\\n" * 5000000 }}', "only the first"],
      ["mist.toml", "[groups.tables]", "[groups.tables", "mist.toml:"],
    ] as const) {
      await replaceText(name, old, text);
      await bannerSays(words);
      await replaceText(name, text, old);
      await bannerDisappears();
    }
    const parts = uri("data/catalogue/parts.txt").fsPath;
    renameSync(parts, sharedFile("parts.txt"));
    await bannerSays("cargo mist fetch");
    renameSync(sharedFile("parts.txt"), parts);
    await bannerDisappears();
  },
  async "Go to Source leads from a use to the row"() {
    const generated = await workspace.openTextDocument(uri("src/generated/tables.rs"));
    // This definition provider takes the role of rust-analyzer.
    const definition = new vscode.Location(generated.uri, rangeOf(generated, "Bearing"));
    languages.registerDefinitionProvider({ pattern: "**/lib.rs" }, { provideDefinition: () => definition });
    await moveCursorTo(uri("src/lib.rs"), "Bearing");
    await pickFirst("mist.goToSource");
    assert.equal(window.activeTextEditor?.document.uri.fsPath, uri(DATA).fsPath);
  },
  async "a server that crashes comes back, and one that is missing is reported"() {
    execFileSync("pkill", ["-KILL", "-P", String(process.pid), "-f", "cargo-mist lsp"]);
    await replaceText(TEMPLATE, "pub enum Sort", "pub enum Class");
    await previewHas("pub enum Class");
    const program = workspace.getConfiguration().get("mist.server.path");
    await setting("mist.server.path", sharedFile("absent"));
    await bannerSays("cargo install");
    await screenshot("missing");
    await setting("mist.server.path", program);
    await bannerDisappears();
  },
  async "of several outputs, the user picks one"() {
    await moveCursorTo(uri("mist.toml"), "[groups.tables]");
    await pickFirst("mist.openPreview");
    assert.match(preview().document.uri.path, /tables\.rs$/);
    assert(!readFileSync(uri(TEMPLATE).fsPath, "utf8").includes("Class"));
  },
  async "a text that comes before its document is open is shown"() {
    await commands.executeCommand("workbench.action.closeEditorsInOtherGroups");
    await moveCursorTo(uri("templates/summary.md.jinja"), "{{");
    writeFileSync(sharedFile("slow-connection"), "");
    assert.equal(await commands.executeCommand("mist.openPreview"), undefined);
    rmSync(sharedFile("slow-connection"));
    assert.match(preview().document.uri.path, /README\.md$/);
    await previewHas("bearing");
  },
  async "a preview whose language is changed still follows edits"() {
    await languages.setTextDocumentLanguage(preview().document, "plaintext");
    await replaceText(DATA, "bearing,", "bushing,Lines a hole\nbearing,");
    await previewHas("bushing");
  },
};
