// Converts positions, ranges and locations between the protocol's types and those of VS Code.

import * as vscode from "vscode";
import type * as lsp from "vscode-languageclient/node";

export function toRange({ start, end }: lsp.Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

export function toLocation({ uri, range }: lsp.Location): vscode.Location {
  return new vscode.Location(vscode.Uri.parse(uri), toRange(range));
}

export function fromPosition({ line, character }: vscode.Position): lsp.Position {
  return { line, character };
}

/** The parameters of a request about `position` in the document at `uri`. */
export function positionParams(uri: vscode.Uri, position: vscode.Position): lsp.TextDocumentPositionParams {
  return { textDocument: { uri: uri.toString() }, position: fromPosition(position) };
}
