// The test suite. It runs as a second extension, drives the packaged one through VS Code's API, and
// writes a report for test/run.ts.

import assert from "node:assert/strict";
import { appendFileSync, existsSync, renameSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as vscode from "vscode";
import { previewSteps } from "./preview";
import { savingSteps } from "./saving";
import { moveCursorTo, previewHas, screenshot, sharedFile, uri } from "./support";
import type { Steps } from "./support";
import { typingSteps } from "./typing";

const REPORT = sharedFile("result.new");

const beforeReload: Steps = {
  ...previewSteps,
  ...savingSteps,
  ...typingSteps,
  async "a data file has a preview"() {
    await moveCursorTo(uri("templates/summary.md.jinja"), "{{");
    await screenshot("markdown");
    await moveCursorTo(uri("status/status.csv"), "404");
    assert.equal(await vscode.commands.executeCommand("mist.openPreview"), undefined);
    await previewHas("pub enum Status");
  },
};

const afterReload: Steps = {
  async "the preview comes back after a reload"() {
    await previewHas("pub enum Status");
    await screenshot("reloaded");
  },
};

/** Runs `steps` up to the first that fails, and returns whether all have passed. */
async function run(steps: Steps): Promise<boolean> {
  for (const [name, step] of Object.entries(steps)) {
    try {
      await step();
      appendFileSync(REPORT, `ok: ${name}\n`);
    } catch (error) {
      appendFileSync(REPORT, `FAILED: ${name}: ${String(error)}\n`);
      return false;
    }
  }
  return true;
}

export async function activate(): Promise<void> {
  // A reload starts this extension again, and the report tells which start this is.
  if (existsSync(REPORT)) {
    await run(afterReload);
  } else if (await run(beforeReload)) {
    // VS Code stores the window's state a moment after it changes.
    await sleep(2000);
    await vscode.commands.executeCommand("workbench.action.reloadWindow");
    return;
  }
  renameSync(REPORT, sharedFile("result.txt"));
}
