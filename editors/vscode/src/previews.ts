// The read-only preview documents, which show an output as the unsaved buffers would generate it.

import path from "node:path";
import * as vscode from "vscode";
import * as protocol from "./protocol";
import type { LanguageServer } from "./server";

export const PREVIEW_SCHEME = "mist-preview";

interface Preview {
  uri: vscode.Uri;
  text: string;
  /** Why the latest evaluation produced no text, so that `text` is out of date. */
  error?: string | undefined;
  /** A remark about `text`, such as that it was truncated. */
  notice?: string | undefined;
}

/** The URI of a preview. It encodes the whole output, so the preview can reopen after a restart. */
export function previewUri({ manifest, group, name }: protocol.OutputId): vscode.Uri {
  const title = `/Preview ${path.posix.basename(name)}`;
  return vscode.Uri.from({ scheme: PREVIEW_SCHEME, path: title, query: JSON.stringify({ manifest, group, name }) });
}

/** The output that the preview at `uri` shows. */
export function previewedOutput(uri: vscode.Uri): protocol.OutputId {
  return JSON.parse(uri.query) as protocol.OutputId;
}

export function visiblePreviews(): vscode.TextEditor[] {
  return vscode.window.visibleTextEditors.filter((editor) => editor.document.uri.scheme === PREVIEW_SCHEME);
}

/** Supplies the text of the preview documents, and keeps it in step with the language server. */
export class PreviewProvider implements vscode.TextDocumentContentProvider {
  /** The open previews, keyed by their URI, which is also their id in the protocol. */
  private readonly open = new Map<string, Preview>();
  private readonly textChanges = new vscode.EventEmitter<vscode.Uri>();
  private readonly statusChanges = new vscode.EventEmitter<void>();
  private readonly diagnostics = vscode.languages.createDiagnosticCollection("mist preview");
  readonly onDidChange = this.textChanges.event;
  readonly onDidChangeStatus = this.statusChanges.event;

  constructor(private readonly server: LanguageServer) {
    server.onPreview((update) => {
      this.applyUpdate(update);
    });
    server.onPreviewDiagnostics(([uri, diagnostics]) => {
      this.diagnostics.set(uri, this.open.has(uri.toString()) ? diagnostics : undefined);
    });
    server.onDidChangeRunning((isRunning) => {
      this.diagnostics.clear();
      for (const preview of isRunning ? this.open.values() : []) {
        this.subscribe(preview.uri);
      }
      this.statusChanges.fire();
    });
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    if (!this.open.has(uri.toString())) {
      this.open.set(uri.toString(), { uri, text: "" });
      this.subscribe(uri);
    }
    return this.open.get(uri.toString())?.text ?? "";
  }

  /** Why the preview at `uri` is out of date (`error`) or incomplete (`notice`), if it is. */
  statusOf(uri: vscode.Uri): Pick<Preview, "error" | "notice"> {
    const preview = this.open.get(uri.toString());
    return { error: this.server.errorMessage ?? preview?.error, notice: preview?.notice };
  }

  /**
   * Makes VS Code read a preview's text again once its document has opened. VS Code ignores changes
   * while it is opening a document, and the server's first text can arrive during that time.
   */
  reloadAfterOpen(uri: vscode.Uri): void {
    if (this.open.has(uri.toString())) {
      this.textChanges.fire(uri);
    }
  }

  async close(uri: vscode.Uri): Promise<void> {
    if (this.open.delete(uri.toString())) {
      this.diagnostics.delete(uri);
      const client = await this.server.runningClient();
      await client?.sendNotification(protocol.closePreview, { id: uri.toString() });
    }
  }

  /** Asks the server to send the text of the preview at `uri`, now and after each change. */
  private subscribe(uri: vscode.Uri): void {
    void this.server.request(protocol.openPreview, { ...previewedOutput(uri), id: uri.toString() });
  }

  private applyUpdate({ id, text, error, notice }: protocol.PreviewUpdate): void {
    const preview = this.open.get(id);
    if (!preview) {
      return;
    }
    preview.error = error;
    preview.notice = notice;
    if (text !== undefined) {
      preview.text = text;
      this.textChanges.fire(preview.uri);
    }
    this.statusChanges.fire();
  }
}
