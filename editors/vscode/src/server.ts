// Starts and restarts the language server, and tells the user when it cannot run.

import * as vscode from "vscode";
import { CloseAction, ErrorAction, LanguageClient, RevealOutputChannelOn, State } from "vscode-languageclient/node";
import type { ErrorHandler, RequestType } from "vscode-languageclient/node";
import { configuredProgram, findProgram, searchPath } from "./program";
import * as protocol from "./protocol";

const INSTALL_ADVICE = `run "cargo install --locked --path cargo-mist" in a checkout of mist`;
const MAX_CRASHES_PER_MINUTE = 3;

export class LanguageServer {
  /** Why the language server is unavailable, or `undefined` if nothing is wrong. */
  errorMessage: string | undefined;
  private client: LanguageClient | undefined;
  /** Resolves when the latest start has finished. Restarts wait for it, so they never overlap. */
  private lastStart = Promise.resolve();
  private readonly log = vscode.window.createOutputChannel("mist", { log: true });
  private readonly runningChanges = new vscode.EventEmitter<boolean>();
  private readonly previewUpdates = new vscode.EventEmitter<protocol.PreviewUpdate>();
  private readonly previewDiagnostics = new vscode.EventEmitter<[vscode.Uri, vscode.Diagnostic[]]>();
  private readonly inputChanges = new vscode.EventEmitter<vscode.Uri[]>();
  private readonly finishedChecks = new vscode.EventEmitter<void>();
  /** Fires when the server starts or stops, with whether it is now running. */
  readonly onDidChangeRunning = this.runningChanges.event;
  readonly onPreview = this.previewUpdates.event;
  /** Fires with a preview's URI, and all that the compiler has said about its text. */
  readonly onPreviewDiagnostics = this.previewDiagnostics.event;
  /** Fires with all the files that the manifests read, whenever those change. */
  readonly onDidChangeInputs = this.inputChanges.event;
  readonly onDidCheck = this.finishedChecks.event;

  restart(): Promise<void> {
    this.lastStart = this.lastStart.then(() => this.start());
    return this.lastStart;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // A server that has crashed or hangs cannot shut down cleanly, so that error is ignored.
    await client?.dispose().catch(() => undefined);
  }

  /** Waits for any start in progress, and returns the client if the server is running. */
  async runningClient(): Promise<LanguageClient | undefined> {
    await this.lastStart;
    return this.client?.isRunning() ? this.client : undefined;
  }

  /** Sends a request. Returns null if the server is not running or an edit cancels the request. */
  async request<Params, Result>(
    type: RequestType<Params, Result | null, void>,
    params: Params,
    token = new vscode.CancellationTokenSource().token,
  ): Promise<Result | null> {
    const client = await this.runningClient();
    try {
      return (await client?.sendRequest(type, params, token)) ?? null;
    } catch (error) {
      this.log.debug(`${type.method}: ${String(error)}`);
      return null;
    }
  }

  private async start(): Promise<void> {
    await this.stop();
    const command = findProgram();
    if (command === undefined) {
      const name = configuredProgram() || "cargo-mist";
      this.reportError(`Cannot find "${name}". To install it, ${INSTALL_ADVICE}. Or set mist.server.path.`);
      return;
    }
    const settings = vscode.workspace.getConfiguration("mist");
    const client = new LanguageClient(
      "mist",
      "mist",
      { command, args: ["lsp"], options: { env: { ...process.env, PATH: searchPath() } } },
      {
        // Any file can be a data file, so all are sent. The server ignores those it does not read.
        documentSelector: [{ scheme: "file" }],
        initializationOptions: {
          trusted: vscode.workspace.isTrusted,
          checkOnSave: settings.get("checkOnSave"),
          generateOnSave: settings.get("generateOnSave"),
          statusNotifications: true,
        },
        outputChannel: this.log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        errorHandler: this.crashHandler(),
      },
    );
    client.onNotification(protocol.preview, (update) => {
      this.previewUpdates.fire(update);
    });
    client.onNotification(protocol.previewDiagnostics, ({ id, diagnostics }) => {
      const converted = diagnostics.map((diagnostic) => client.protocol2CodeConverter.asDiagnostic(diagnostic));
      this.previewDiagnostics.fire([vscode.Uri.parse(id), converted]);
    });
    client.onNotification(protocol.inputs, ({ uris }) => {
      this.inputChanges.fire(uris.map((uri) => vscode.Uri.parse(uri)));
    });
    client.onNotification(protocol.checked, () => {
      this.finishedChecks.fire();
    });
    client.onDidChangeState(({ newState }) => {
      this.errorMessage = newState === State.Running ? undefined : "mist's language server is not running.";
      this.runningChanges.fire(newState === State.Running);
    });
    this.client = client;
    try {
      await client.start();
    } catch (error) {
      this.reportError(`"${command}" failed to start as mist's language server: ${String(error)}`);
      return;
    }
    const capabilities = client.initializeResult?.capabilities;
    if (capabilities?.experimental === undefined) {
      this.reportError(`"${command}" is too old for the preview. To update it, ${INSTALL_ADVICE}.`);
    } else if (capabilities.executeCommandProvider === undefined) {
      void vscode.window.showWarningMessage(`"${command}" is too old to check on save. To update it, ${INSTALL_ADVICE}.`);
    }
  }

  /**
   * Restarts a crashed server, unless it keeps crashing. The default handler is not used, because
   * it shows internal messages that do not help the user.
   */
  private crashHandler(): ErrorHandler {
    let crashTimes: number[] = [];
    return {
      error: () => ({ action: ErrorAction.Continue, handled: true }),
      closed: () => {
        crashTimes = [...crashTimes.filter((time) => time > Date.now() - 60_000), Date.now()];
        if (crashTimes.length <= MAX_CRASHES_PER_MINUTE) {
          return { action: CloseAction.Restart, handled: true };
        }
        this.reportError(`mist's language server keeps crashing. Run "mist: Restart Server" to try again.`);
        return { action: CloseAction.DoNotRestart, handled: true };
      },
    };
  }

  private reportError(message: string): void {
    this.errorMessage = message;
    this.runningChanges.fire(false);
    void vscode.window.showErrorMessage(message, "Open Settings").then((choice) => {
      if (choice) {
        void vscode.commands.executeCommand("workbench.action.openSettings", "mist.server.path");
      }
    });
  }
}
