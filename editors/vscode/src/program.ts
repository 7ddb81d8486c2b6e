// Locates the `cargo-mist` executable.

import { statSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";

const EXECUTABLE_SUFFIX = process.platform === "win32" ? ".exe" : "";

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The value of the setting `mist.server.path`, which is empty by default. */
export function configuredProgram(): string {
  return vscode.workspace.getConfiguration("mist").get("server.path", "").trim();
}

/**
 * The paths at which the executable may be, in order of preference. A relative path in the setting
 * starts at the workspace if that is trusted, and otherwise at the home directory.
 */
function candidatePaths(): string[] {
  const name = (configuredProgram() || "cargo-mist").replace(/^~(?=[\\/])/, homedir());
  if (name !== path.basename(name)) {
    const workspace = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
    return [path.resolve(vscode.workspace.isTrusted && workspace ? workspace : homedir(), name)];
  }
  const cargoHome = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
  const directories = [...(process.env.PATH ?? "").split(path.delimiter), path.join(cargoHome, "bin")];
  // Relative entries of PATH are skipped, as they would let a workspace supply the executable.
  return directories.filter((directory) => path.isAbsolute(directory)).map((directory) => path.join(directory, name));
}

export function findProgram(): string | undefined {
  return candidatePaths()
    .flatMap((file) => [file, file + EXECUTABLE_SUFFIX])
    .find(isFile);
}
