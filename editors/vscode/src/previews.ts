// The read-only documents that show what is generated.

import path from "node:path";
import * as vscode from "vscode";
import * as protocol from "./protocol";
import type { Server } from "./server";

export const SCHEME = "mist-preview";

interface Preview {
  uri: vscode.Uri;
  text: string;
  error?: string | undefined;
  notice?: string | undefined;
}

/** The address holds all that is needed to show it again after a restart. */
function uriOf(output: protocol.Output): vscode.Uri {
  const title = `/Preview ${path.posix.basename(output.name)}`;
  return vscode.Uri.from({ scheme: SCHEME, path: title, query: JSON.stringify(output) });
}

export function visiblePreviews(): vscode.TextEditor[] {
  return vscode.window.visibleTextEditors.filter((editor) => editor.document.uri.scheme === SCHEME);
}

export class Previews implements vscode.TextDocumentContentProvider {
  private readonly open = new Map<string, Preview>();
  private readonly texts = new vscode.EventEmitter<vscode.Uri>();
  private readonly states = new vscode.EventEmitter<void>();
  readonly onDidChange = this.texts.event;
  readonly onDidChangeState = this.states.event;

  constructor(private readonly server: Server) {
    server.onPreview((update) => {
      this.take(update);
    });
    server.onDidChange((isRunning) => {
      for (const preview of isRunning ? this.open.values() : []) {
        this.subscribe(preview.uri);
      }
      this.states.fire();
    });
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    if (!this.open.has(uri.toString())) {
      this.open.set(uri.toString(), { uri, text: "" });
      this.subscribe(uri);
    }
    return this.open.get(uri.toString())?.text ?? "";
  }

  /** Why the preview at `uri` is not the whole, present text. */
  stateOf(uri: vscode.Uri): Pick<Preview, "error" | "notice"> {
    const preview = this.open.get(uri.toString());
    return { error: this.server.complaint ?? preview?.error, notice: preview?.notice };
  }

  /** VS Code ignores a change while it is still opening the document, and the server may be that quick. */
  catchUp(uri: vscode.Uri): void {
    if (this.open.has(uri.toString())) {
      this.texts.fire(uri);
    }
  }

  async close(uri: vscode.Uri): Promise<void> {
    if (this.open.delete(uri.toString())) {
      const client = await this.server.running();
      await client?.sendNotification(protocol.closePreview, { id: uri.toString() });
    }
  }

  /** Opens what `source` generates, and returns why not if it cannot. */
  async show(source: vscode.Uri): Promise<string | undefined> {
    const found = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: "mist: evaluating" },
      () => this.server.ask(protocol.outputs, { textDocument: { uri: source.toString() } }),
    );
    if (!found?.outputs.length) {
      const why = found?.reasons[0] ?? "no group of a mist.toml reads this file";
      return this.server.complaint ?? `There is nothing to preview: ${why}.`;
    }
    const choices = found.outputs.map((output) => ({ label: output.name, description: output.group, output }));
    const placeHolder = "The output to preview";
    const chosen = choices.length === 1 ? choices[0] : await vscode.window.showQuickPick(choices, { placeHolder });
    if (chosen) {
      const viewColumn = visiblePreviews()[0]?.viewColumn ?? vscode.ViewColumn.Beside;
      await vscode.window.showTextDocument(uriOf(chosen.output), { viewColumn, preserveFocus: true, preview: false });
    }
    return undefined;
  }

  private subscribe(uri: vscode.Uri): void {
    const output = JSON.parse(uri.query) as protocol.Output;
    void this.server.ask(protocol.openPreview, { ...output, id: uri.toString() });
  }

  private take({ id, text, error, notice }: protocol.Update): void {
    const preview = this.open.get(id);
    if (!preview) {
      return;
    }
    preview.error = error;
    preview.notice = notice;
    if (text !== undefined) {
      preview.text = text;
      this.texts.fire(preview.uri);
    }
    this.states.fire();
  }
}
