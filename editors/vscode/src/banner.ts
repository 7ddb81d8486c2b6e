// Warns the user that a preview is out of date or truncated.

import * as vscode from "vscode";
import { visiblePreviews } from "./previews";
import type { PreviewProvider } from "./previews";

const MAX_STATUS_BAR_CHARS = 110;

/** Shows a status bar warning about the visible previews, and fades those that are out of date. */
export class PreviewBanner implements vscode.Disposable {
  /** The current warning, or `undefined` while the status bar item is hidden. */
  text: string | undefined;
  private readonly fadedStyle = vscode.window.createTextEditorDecorationType({ opacity: "0.45" });
  private readonly statusBarItem = vscode.window.createStatusBarItem("preview", vscode.StatusBarAlignment.Left);

  constructor(private readonly previews: PreviewProvider) {
    this.statusBarItem.name = "mist preview";
    this.statusBarItem.command = "workbench.actions.view.problems";
    this.statusBarItem.backgroundColor = new vscode.ThemeColor("statusBarItem.warningBackground");
  }

  /** Updates the warning and the fading from the current state of each visible preview. */
  refresh(): void {
    this.text = undefined;
    for (const editor of visiblePreviews()) {
      const { error, notice } = this.previews.statusOf(editor.document.uri);
      const wholeDocument = new vscode.Range(0, 0, editor.document.lineCount, 0);
      editor.setDecorations(this.fadedStyle, error === undefined ? [] : [wholeDocument]);
      if (error !== undefined) {
        this.text = `Preview is out of date: ${error}`;
      } else if (notice !== undefined) {
        this.text ??= `Preview: ${notice}`;
      }
    }
    if (this.text === undefined) {
      this.statusBarItem.hide();
      return;
    }
    const isTooLong = this.text.length > MAX_STATUS_BAR_CHARS;
    const shortText = isTooLong ? `${this.text.slice(0, MAX_STATUS_BAR_CHARS)}…` : this.text;
    this.statusBarItem.text = `$(warning) ${shortText}`;
    this.statusBarItem.tooltip = this.text;
    this.statusBarItem.show();
  }

  dispose(): void {
    this.fadedStyle.dispose();
    this.statusBarItem.dispose();
  }
}
