// Decides which output the preview shows: it opens the preview, makes it follow the active editor,
// and brings it back after the window has reloaded.

import * as vscode from "vscode";
import { PREVIEW_SCHEME, previewedOutput, previewUri, visiblePreviews } from "./previews";
import * as protocol from "./protocol";
import type { LanguageServer } from "./server";

/** The key of the workspace's state under which the open preview is remembered. */
const STATE_KEY = "preview";

interface OpenPreview {
  output: protocol.OutputId;
  viewColumn: vscode.ViewColumn;
}

/** The tabs that show a preview, each with the preview's URI. */
function previewTabs(): { tab: vscode.Tab; uri: vscode.Uri }[] {
  return vscode.window.tabGroups.all
    .flatMap((group) => group.tabs)
    .flatMap((tab) => (tab.input instanceof vscode.TabInputText ? [{ tab, uri: tab.input.uri }] : []))
    .filter(({ uri }) => uri.scheme === PREVIEW_SCHEME);
}

export class PreviewTab {
  /** The URIs of the files that the manifests read. */
  private inputs = new Set<string>();

  constructor(
    private readonly server: LanguageServer,
    private readonly state: vscode.Memento,
  ) {
    server.onDidChangeInputs((uris) => {
      this.inputs = new Set(uris.map((uri) => uri.toString()));
      // The preview's button is shown for these files.
      void vscode.commands.executeCommand("setContext", "mist.inputs", uris);
    });
  }

  /** Opens a preview of an output made from `source`. Returns a message if there is none. */
  async open(source: vscode.Uri): Promise<string | undefined> {
    const response = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: "mist: evaluating" },
      () => this.server.request(protocol.outputs, { textDocument: { uri: source.toString() } }),
    );
    if (!response?.outputs.length) {
      const reason = response?.reasons[0] ?? "no group of a mist.toml reads this file";
      return this.server.errorMessage ?? `There is nothing to preview: ${reason}.`;
    }
    const choices = response.outputs.map((output) => ({ label: output.name, description: output.group, output }));
    const placeHolder = "Select the output to preview";
    const chosen = choices.length === 1 ? choices[0] : await vscode.window.showQuickPick(choices, { placeHolder });
    if (chosen) {
      await this.show({ output: chosen.output, viewColumn: visiblePreviews()[0]?.viewColumn ?? vscode.ViewColumn.Beside });
    }
    return undefined;
  }

  /** Switches a visible preview to an output of the file in `editor`, unless it shows one already. */
  async follow(editor: vscode.TextEditor | undefined): Promise<void> {
    const source = editor?.document.uri.toString() ?? "";
    if (!this.inputs.has(source) || visiblePreviews().length === 0) {
      return;
    }
    const response = await this.server.request(protocol.outputs, { textDocument: { uri: source } });
    const [shown] = visiblePreviews();
    const [output] = response?.outputs ?? [];
    const isShown = response?.outputs.some((other) => previewUri(other).toString() === shown?.document.uri.toString());
    if (output && shown?.viewColumn && !isShown && vscode.window.activeTextEditor === editor) {
      await this.show({ output, viewColumn: shown.viewColumn });
    }
  }

  /** Stores which preview is open. VS Code does not restore the tabs of virtual documents itself. */
  async remember(): Promise<void> {
    const open = previewTabs().map(({ tab, uri }) => ({ output: previewedOutput(uri), viewColumn: tab.group.viewColumn }));
    await this.state.update(STATE_KEY, open[0]);
  }

  /** Opens the preview that was open when the window was last closed or reloaded. */
  async restore(): Promise<void> {
    const remembered = this.state.get<OpenPreview>(STATE_KEY);
    if (remembered && previewTabs().length === 0) {
      await this.show(remembered);
    }
  }

  /** Shows a preview, in place of the one that its column has. */
  private async show({ output, viewColumn }: OpenPreview): Promise<void> {
    const shown = previewUri(output);
    const editor = await vscode.window.showTextDocument(shown, { viewColumn, preserveFocus: true, preview: false });
    const replaced = previewTabs().filter(
      ({ tab, uri }) => tab.group.viewColumn === editor.viewColumn && uri.toString() !== shown.toString(),
    );
    await vscode.window.tabGroups.close(replaced.map(({ tab }) => tab), true);
  }
}
