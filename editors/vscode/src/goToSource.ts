// From a use in Rust, through the generated code, to the template or the row.

import * as vscode from "vscode";
import { at, toLocation } from "./convert";
import * as protocol from "./protocol";
import type { Server } from "./server";

/** Returns why not, if it cannot. */
export async function goToSource(server: Server, editor: vscode.TextEditor): Promise<string | undefined> {
  const here = new vscode.Location(editor.document.uri, editor.selection.active);
  const definitions = await vscode.commands.executeCommand<(vscode.Location | vscode.LocationLink)[]>(
    "vscode.executeDefinitionProvider",
    here.uri,
    here.range.start,
  );
  const places = definitions.map((found) =>
    "targetUri" in found ? new vscode.Location(found.targetUri, found.targetSelectionRange ?? found.targetRange) : found,
  );
  // The cursor may be in generated code already.
  for (const place of [here, ...places]) {
    const sources = (await server.ask(protocol.sources, at(place.uri, place.range.start))) ?? [];
    const choices = sources.map(toLocation).map((location, position) => ({
      label: `${vscode.workspace.asRelativePath(location.uri)}:${location.range.start.line + 1}`,
      description: position === 0 ? "the template" : "the data",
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
  const why = places.length > 0 ? "mist has not generated its definition" : "it has no definition; is rust-analyzer running?";
  return server.complaint ?? `This has no source to go to: ${why}`;
}
