// The command Generate, and keeping rust-analyzer in step with the generated code.

import * as vscode from "vscode";
import * as protocol from "./protocol";
import type { LanguageServer } from "./server";

const RUST_ANALYZER_CHECK_COMMAND = "rust-analyzer.runFlycheck";

/**
 * Saves the active file, and generates the committed code that is made from it, or else all
 * committed code. The server tells the user the result.
 */
export async function generate(server: LanguageServer): Promise<void> {
  const document = vscode.window.activeTextEditor?.document;
  if (document?.isDirty && !document.isUntitled) {
    await document.save();
  }
  if (await server.runningClient()) {
    await vscode.commands.executeCommand(protocol.GENERATE_COMMAND, document?.uri.toString());
  } else {
    void vscode.window.showWarningMessage(server.errorMessage ?? "mist's language server is not running.");
  }
}

/**
 * Makes rust-analyzer check again, if it is there. By itself it checks only when a Rust file is
 * saved, so its errors about the old generated code would stay.
 */
export async function refreshRustAnalyzer(): Promise<void> {
  const isWanted = vscode.workspace.getConfiguration("rust-analyzer").get("checkOnSave") !== false;
  if (isWanted && (await vscode.commands.getCommands()).includes(RUST_ANALYZER_CHECK_COMMAND)) {
    await vscode.commands.executeCommand(RUST_ANALYZER_CHECK_COMMAND);
  }
}
