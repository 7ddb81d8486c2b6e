// The command Go to Source. It follows a use in Rust to its definition in generated code, and from
// there to the template or the data that generated that definition.

import * as vscode from "vscode";
import { positionParams, toLocation } from "./convert";
import * as protocol from "./protocol";
import type { LanguageServer } from "./server";

/** Opens the source of the symbol at the cursor. Returns a message for the user if it has none. */
export async function goToSource(server: LanguageServer, editor: vscode.TextEditor): Promise<string | undefined> {
  const cursorLocation = new vscode.Location(editor.document.uri, editor.selection.active);
  const definitions = await vscode.commands.executeCommand<(vscode.Location | vscode.LocationLink)[]>(
    "vscode.executeDefinitionProvider",
    cursorLocation.uri,
    cursorLocation.range.start,
  );
  const targets = definitions.map((link) =>
    "targetUri" in link ? new vscode.Location(link.targetUri, link.targetSelectionRange ?? link.targetRange) : link,
  );
  // Try the cursor's own position first, since it may already be in generated code.
  for (const target of [cursorLocation, ...targets]) {
    const sources = (await server.request(protocol.sources, positionParams(target.uri, target.range.start))) ?? [];
    const choices = sources.map(toLocation).map((location, index) => ({
      label: `${vscode.workspace.asRelativePath(location.uri)}:${location.range.start.line + 1}`,
      description: index === 0 ? "the template" : "the data",
      location,
    }));
    if (choices.length > 0) {
      const chosen = choices.length === 1 ? choices[0] : await vscode.window.showQuickPick(choices.reverse());
      if (chosen) {
        await vscode.window.showTextDocument(chosen.location.uri, { selection: chosen.location.range });
      }
      return undefined;
    }
  }
  const reason =
    targets.length > 0 ? "mist did not generate its definition" : "it has no definition; is rust-analyzer running?";
  return server.errorMessage ?? `Cannot find the source of this symbol: ${reason}`;
}
