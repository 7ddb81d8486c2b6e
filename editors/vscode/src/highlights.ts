// The cursor on one side of a preview highlights what belongs to it on the other.

import * as vscode from "vscode";
import { at, fromPosition, toLocation, toRange } from "./convert";
import { SCHEME, visiblePreviews } from "./previews";
import * as protocol from "./protocol";
import type { Server } from "./server";

export class Highlights implements vscode.Disposable, vscode.DefinitionProvider {
  /** What is highlighted now. */
  shown: vscode.Location[] = [];
  private asking = new vscode.CancellationTokenSource();
  private readonly style = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor("editor.findMatchHighlightBackground"),
    overviewRulerColor: new vscode.ThemeColor("editorOverviewRuler.findMatchForeground"),
    overviewRulerLane: vscode.OverviewRulerLane.Center,
    borderRadius: "2px",
  });

  constructor(private readonly server: Server) {}

  /** While the user types, the other side must not scroll. */
  async follow(editor: vscode.TextEditor | undefined, mayScroll: boolean): Promise<void> {
    this.asking.cancel();
    this.asking = new vscode.CancellationTokenSource();
    const token = this.asking.token;
    const found = editor ? await this.counterparts(editor, token) : [];
    if (token.isCancellationRequested) {
      return;
    }
    this.shown = found;
    for (const other of vscode.window.visibleTextEditors) {
      const uri = other.document.uri.toString();
      const ranges = found.filter((place) => place.uri.toString() === uri).map((place) => place.range);
      other.setDecorations(this.style, ranges);
      const isInSight = ranges.some((range) => other.visibleRanges.some((seen) => seen.intersection(range)));
      if (mayScroll && ranges[0] && !isInSight) {
        other.revealRange(ranges[0], vscode.TextEditorRevealType.InCenter);
      }
    }
  }

  async provideDefinition(
    document: vscode.TextDocument,
    position: vscode.Position,
    token: vscode.CancellationToken,
  ): Promise<vscode.Location[]> {
    const question = { id: document.uri.toString(), position: fromPosition(position) };
    const sources = await this.server.ask(protocol.previewSources, question, token);
    return [sources?.template, sources?.data].flatMap((place) => (place ? [toLocation(place)] : []));
  }

  private async counterparts(editor: vscode.TextEditor, token: vscode.CancellationToken): Promise<vscode.Location[]> {
    const { document, selection } = editor;
    if (document.uri.scheme === SCHEME) {
      return this.provideDefinition(document, selection.active, token);
    }
    const found = [];
    for (const preview of document.uri.scheme === "file" ? visiblePreviews() : []) {
      const uri = preview.document.uri;
      const nearLine = preview.visibleRanges[0]?.start.line ?? 0;
      const question = { ...at(document.uri, selection.active), id: uri.toString(), nearLine };
      for (const range of (await this.server.ask(protocol.previewRanges, question, token)) ?? []) {
        found.push(new vscode.Location(uri, toRange(range)));
      }
    }
    return found;
  }

  dispose(): void {
    this.style.dispose();
  }
}
