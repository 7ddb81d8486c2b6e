// Installs mist.vsix into a real VS Code, and runs the suite on a copy of the example.
// .ci/vscode sets CODE_SERVER, MIST_SERVER, CHROMIUM and SCREENSHOTS.

import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";
import type { Page } from "playwright-core";
import { relayTo } from "./relay";

function requiredEnv(name: string): string {
  const value = process.env[name];
  if (!value) {
    throw new Error(`${name} is not set; run .ci/vscode`);
  }
  return value;
}

const home = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), "mist-vscode-")));
const project = path.join(home, "catalogue");
const codeServerArgs = [
  path.join(requiredEnv("CODE_SERVER"), "out/node/entry.js"),
  ...["--user-data-dir", path.join(home, "user"), "--extensions-dir", path.join(home, "extensions")],
];
const cargoEnv = { CARGO_NET_OFFLINE: "true", CARGO_TARGET_DIR: path.resolve("../../target/tmp/crates") };
const env = { ...process.env, ...cargoEnv, EXTENSIONS_GALLERY: "{}", XDG_CONFIG_HOME: home, XDG_DATA_HOME: home };

function writeJson(name: string, content: unknown): void {
  fs.mkdirSync(path.dirname(path.join(home, name)), { recursive: true });
  fs.writeFileSync(path.join(home, name), JSON.stringify(content));
}

/** Copies the example projects, writes the settings, and installs the extension and the suite. */
function prepare(): void {
  fs.cpSync("../../fixtures/catalogue", project, { recursive: true, filter: (file) => path.basename(file) !== "target" });
  fs.cpSync("test/status", path.join(project, "status"), { recursive: true });
  for (const crate of [project, path.join(project, "status")]) {
    const cargoToml = path.join(crate, "Cargo.toml");
    const library = JSON.stringify(path.resolve("../.."));
    fs.writeFileSync(cargoToml, fs.readFileSync(cargoToml, "utf8").replace(/"\.\.[./]*"/, () => library));
    // With the repository's versions, Cargo needs no network.
    fs.copyFileSync("../../Cargo.lock", path.join(crate, "Cargo.lock"));
  }
  fs.symlinkSync(requiredEnv("MIST_SERVER"), path.join(home, "cargo-mist"));
  writeJson("user/User/settings.json", {
    "mist.server.path": "${workspaceFolder}/../cargo-mist",
    "workbench.colorTheme": "Default Dark Modern",
    "workbench.startupEditor": "none",
    "editor.minimap.enabled": false,
    "editor.stickyScroll.enabled": false,
    "breadcrumbs.enabled": false,
    "files.autoSave": "off",
  });
  const suite = path.join(home, "suite");
  const manifest = { name: "suite", publisher: "mist", version: "0.0.0", engines: { vscode: "^1.100.0" } };
  writeJson("suite/package.json", { ...manifest, main: "suite.js", files: ["suite.js"], activationEvents: ["onStartupFinished"] });
  fs.copyFileSync("out/test/suite/suite.js", path.join(suite, "suite.js"));
  const packageArgs = ["package", "--no-dependencies", "--allow-missing-repository", "--skip-license", "--out", "suite.vsix"];
  execFileSync(path.resolve("node_modules/.bin/vsce"), packageArgs, { cwd: suite });
  for (const vsix of [path.resolve("mist.vsix"), path.join(suite, "suite.vsix")]) {
    execFileSync(process.execPath, [...codeServerArgs, "--install-extension", vsix], { env, stdio: "pipe" });
  }
}

/** Takes each screenshot that the suite requests, and returns the suite's report when it ends. */
async function waitForReport(page: Page): Promise<string> {
  const result = path.join(home, "result.txt");
  for (let attempt = 0; attempt < 9000 && !fs.existsSync(result); attempt++) {
    for (const wanted of fs.readdirSync(home).filter((name) => name.endsWith(".wanted"))) {
      const name = wanted.replace(".wanted", ".png");
      fs.rmSync(path.join(home, wanted));
      fs.writeFileSync(path.join(home, name), await page.screenshot({ path: path.join(requiredEnv("SCREENSHOTS"), name) }));
    }
    await sleep(100);
  }
  await page.screenshot({ path: path.join(requiredEnv("SCREENSHOTS"), "last.png") });
  return fs.existsSync(result) ? fs.readFileSync(result, "utf8") : "FAILED: the suite did not end\n";
}

async function main(): Promise<void> {
  prepare();
  const options = ["--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-telemetry", "--disable-update-check", "--disable-workspace-trust"];
  const server = spawn(process.execPath, [...codeServerArgs, ...options], { env, stdio: "pipe" });
  server.stderr.pipe(fs.createWriteStream(path.join(requiredEnv("SCREENSHOTS"), "..", "code-server.log")));
  try {
    const port = await new Promise<number>((resolve, reject) => {
      server.on("exit", () => {
        reject(new Error("VS Code has ended"));
      });
      server.stdout.on("data", (printed: Buffer) => {
        const found = /http:\/\/127\.0\.0\.1:(\d+)/.exec(printed.toString());
        if (found) {
          resolve(Number(found[1]));
        }
      });
    });
    const relay = await relayTo(port, () => fs.existsSync(path.join(home, "slow-connection")));
    const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-quic"];
    const browser = await chromium.launch({ executablePath: requiredEnv("CHROMIUM"), args });
    try {
      const page = await browser.newPage({ viewport: { width: 1280, height: 600 } });
      await page.goto(`http://127.0.0.1:${relay}/?folder=${encodeURIComponent(project)}`);
      const result = await waitForReport(page);
      process.stdout.write(result);
      process.exitCode = result.includes("FAILED") ? 1 : 0;
    } finally {
      await browser.close();
    }
  } finally {
    server.kill();
    await sleep(1000);
    fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  }
}

void main();
