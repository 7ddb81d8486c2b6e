// Locates the `cargo-mist` executable.

import { statSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";

const EXECUTABLE_SUFFIX = process.platform === "win32" ? ".exe" : "";
const WORKSPACE_VARIABLE = "${workspaceFolder}";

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
 * starts at the workspace if that is trusted, and otherwise at the home directory. An untrusted
 * workspace cannot be named at all.
 */
function candidatePaths(): string[] {
  const workspace = vscode.workspace.isTrusted ? vscode.workspace.workspaceFolders?.[0]?.uri.fsPath : undefined;
  const setting = configuredProgram() || "cargo-mist";
  if (workspace === undefined && setting.includes(WORKSPACE_VARIABLE)) {
    return [];
  }
  const name = setting.replace(/^~(?=[\\/])/, () => homedir()).replaceAll(WORKSPACE_VARIABLE, () => workspace ?? "");
  if (name !== path.basename(name)) {
    return [path.resolve(workspace ?? homedir(), name)];
  }
  // Relative entries of PATH are skipped, as they would let a workspace supply the executable.
  const directories = searchPath().split(path.delimiter).filter((directory) => path.isAbsolute(directory));
  return directories.map((directory) => path.join(directory, name));
}

/** `PATH` with Cargo's `bin` at its end, which an editor that starts from the desktop may lack. */
export function searchPath(): string {
  const cargoHome = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
  return [process.env.PATH, path.join(cargoHome, "bin")].filter(Boolean).join(path.delimiter);
}

export function findProgram(): string | undefined {
  return candidatePaths()
    .flatMap((file) => [file, file + EXECUTABLE_SUFFIX])
    .find(isFile);
}
