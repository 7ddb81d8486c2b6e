// Links a preview to its sources. A cursor in a template or data file highlights the text that it
// generated, and a cursor in the preview highlights the template text and data behind it.

import * as vscode from "vscode";
import { fromPosition, positionParams, toLocation, toRange } from "./convert";
import { PREVIEW_SCHEME, visiblePreviews } from "./previews";
import * as protocol from "./protocol";
import type { LanguageServer } from "./server";

export class PreviewHighlights implements vscode.Disposable, vscode.DefinitionProvider {
  /** The locations that are currently highlighted. */
  current: vscode.Location[] = [];
  /** Cancels the request for the previous cursor position when the cursor moves again. */
  private pendingRequest = new vscode.CancellationTokenSource();
  private readonly style = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor("editor.findMatchHighlightBackground"),
    overviewRulerColor: new vscode.ThemeColor("editorOverviewRuler.findMatchForeground"),
    overviewRulerLane: vscode.OverviewRulerLane.Center,
    borderRadius: "2px",
  });

  constructor(private readonly server: LanguageServer) {}

  /**
   * Highlights the counterparts of the cursor in `editor`. With `mayScroll`, another editor scrolls
   * to its first highlight if none is in view. Callers turn that off while the user is typing.
   */
  async followCursor(editor: vscode.TextEditor | undefined, mayScroll: boolean): Promise<void> {
    this.pendingRequest.cancel();
    this.pendingRequest = new vscode.CancellationTokenSource();
    const token = this.pendingRequest.token;
    const locations = editor ? await this.findCounterparts(editor, token) : [];
    if (token.isCancellationRequested) {
      return;
    }
    this.current = locations;
    for (const other of vscode.window.visibleTextEditors) {
      const uri = other.document.uri.toString();
      const ranges = locations.filter((location) => location.uri.toString() === uri).map((location) => location.range);
      other.setDecorations(this.style, ranges);
      const isVisible = ranges.some((range) => other.visibleRanges.some((visible) => visible.intersection(range)));
      if (mayScroll && ranges[0] && !isVisible) {
        other.revealRange(ranges[0], vscode.TextEditorRevealType.InCenter);
      }
    }
  }

  /** Implements Go to Definition in a preview: returns the template and the data at `position`. */
  async provideDefinition(
    document: vscode.TextDocument,
    position: vscode.Position,
    token: vscode.CancellationToken,
  ): Promise<vscode.Location[]> {
    const params = { id: document.uri.toString(), position: fromPosition(position) };
    const sources = await this.server.request(protocol.previewSources, params, token);
    return [sources?.template, sources?.data].flatMap((location) => (location ? [toLocation(location)] : []));
  }

  /** For a cursor in a preview, returns its sources. In a file, returns the text it generated. */
  private async findCounterparts(editor: vscode.TextEditor, token: vscode.CancellationToken): Promise<vscode.Location[]> {
    const { document, selection } = editor;
    if (document.uri.scheme === PREVIEW_SCHEME) {
      return this.provideDefinition(document, selection.active, token);
    }
    const locations = [];
    for (const preview of document.uri.scheme === "file" ? visiblePreviews() : []) {
      const uri = preview.document.uri;
      const nearLine = preview.visibleRanges[0]?.start.line ?? 0;
      const params = { ...positionParams(document.uri, selection.active), id: uri.toString(), nearLine };
      for (const range of (await this.server.request(protocol.previewRanges, params, token)) ?? []) {
        locations.push(new vscode.Location(uri, toRange(range)));
      }
    }
    return locations;
  }

  dispose(): void {
    this.style.dispose();
  }
}
