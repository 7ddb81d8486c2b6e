// Finding `cargo-mist`.

import { statSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import * as vscode from "vscode";

const SUFFIX = process.platform === "win32" ? ".exe" : "";

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

export function configuredProgram(): string {
  return vscode.workspace.getConfiguration("mist").get("server.path", "").trim();
}

function candidates(): string[] {
  const name = (configuredProgram() || "cargo-mist").replace(/^~(?=[\\/])/, homedir());
  if (name !== path.basename(name)) {
    const workspace = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
    return [path.resolve(vscode.workspace.isTrusted && workspace ? workspace : homedir(), name)];
  }
  const cargoHome = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
  const folders = [...(process.env.PATH ?? "").split(path.delimiter), path.join(cargoHome, "bin")];
  // A relative folder would let a workspace supply the program.
  return folders.filter((folder) => path.isAbsolute(folder)).map((folder) => path.join(folder, name));
}

export function findProgram(): string | undefined {
  return candidates()
    .flatMap((file) => [file, file + SUFFIX])
    .find(isFile);
}
