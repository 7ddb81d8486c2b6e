// Saying that a preview is old or cut short, where the user is looking.

import * as vscode from "vscode";
import { visiblePreviews } from "./previews";
import type { Previews } from "./previews";

export class Banner implements vscode.Disposable {
  /** What it says now. */
  text: string | undefined;
  private readonly faded = vscode.window.createTextEditorDecorationType({ opacity: "0.45" });
  private readonly item = vscode.window.createStatusBarItem("preview", vscode.StatusBarAlignment.Left);

  constructor(private readonly previews: Previews) {
    this.item.name = "mist preview";
    this.item.command = "workbench.actions.view.problems";
    this.item.backgroundColor = new vscode.ThemeColor("statusBarItem.warningBackground");
  }

  refresh(): void {
    this.text = undefined;
    for (const editor of visiblePreviews()) {
      const { error, notice } = this.previews.stateOf(editor.document.uri);
      const whole = new vscode.Range(0, 0, editor.document.lineCount, 0);
      editor.setDecorations(this.faded, error === undefined ? [] : [whole]);
      if (error !== undefined) {
        this.text = `Old preview: ${error}`;
      } else if (notice !== undefined) {
        this.text ??= `Preview: ${notice}`;
      }
    }
    if (this.text === undefined) {
      this.item.hide();
      return;
    }
    this.item.text = `$(warning) ${this.text.length > 110 ? `${this.text.slice(0, 110)}…` : this.text}`;
    this.item.tooltip = this.text;
    this.item.show();
  }

  dispose(): void {
    this.faded.dispose();
    this.item.dispose();
  }
}
