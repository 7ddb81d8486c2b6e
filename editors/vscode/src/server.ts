// The language server's life: starting it, starting it again, and saying when there is none.

import * as vscode from "vscode";
import { CloseAction, ErrorAction, LanguageClient, RevealOutputChannelOn, State } from "vscode-languageclient/node";
import type { ErrorHandler, RequestType } from "vscode-languageclient/node";
import { configuredProgram, findProgram } from "./program";
import * as protocol from "./protocol";

const INSTALL = "cargo install --locked cargo-mist";
const MOST_CRASHES_A_MINUTE = 3;

export class Server {
  /** Why no server runs. */
  complaint: string | undefined;
  private client: LanguageClient | undefined;
  private lastStart = Promise.resolve();
  private readonly log = vscode.window.createOutputChannel("mist", { log: true });
  private readonly changes = new vscode.EventEmitter<boolean>();
  private readonly updates = new vscode.EventEmitter<protocol.Update>();
  /** It tells whether the server runs now. */
  readonly onDidChange = this.changes.event;
  readonly onPreview = this.updates.event;

  restart(): Promise<void> {
    this.lastStart = this.lastStart.then(() => this.start());
    return this.lastStart;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // One that has crashed or hangs cannot be asked to stop.
    await client?.dispose().catch(() => undefined);
  }

  /** The client, once it has started, if it has. */
  async running(): Promise<LanguageClient | undefined> {
    await this.lastStart;
    return this.client?.isRunning() ? this.client : undefined;
  }

  /** There is no answer if the server is gone, or if an edit has overtaken the question. */
  async ask<Question, Answer>(
    request: RequestType<Question, Answer | null, void>,
    question: Question,
    token = new vscode.CancellationTokenSource().token,
  ): Promise<Answer | null> {
    const client = await this.running();
    try {
      return (await client?.sendRequest(request, question, token)) ?? null;
    } catch (error) {
      this.log.debug(`${request.method}: ${String(error)}`);
      return null;
    }
  }

  private async start(): Promise<void> {
    await this.stop();
    const command = findProgram();
    if (command === undefined) {
      const configured = configuredProgram();
      const lack = configured ? `There is no program "${configured}".` : "mist needs its program.";
      this.complain(`${lack} Install it with "${INSTALL}", or set mist.server.path.`);
      return;
    }
    const client = new LanguageClient(
      "mist",
      "mist",
      { command, args: ["lsp"] },
      {
        // Any file can be data. The server has nothing to say about the others.
        documentSelector: [{ scheme: "file" }],
        initializationOptions: { trusted: vscode.workspace.isTrusted },
        outputChannel: this.log,
        revealOutputChannelOn: RevealOutputChannelOn.Never,
        errorHandler: this.afterCrashes(),
      },
    );
    client.onNotification(protocol.preview, (update) => {
      this.updates.fire(update);
    });
    client.onDidChangeState(({ newState }) => {
      this.complaint = newState === State.Running ? undefined : "mist's server is not running.";
      this.changes.fire(newState === State.Running);
    });
    this.client = client;
    try {
      await client.start();
    } catch (error) {
      this.complain(`"${command}" does not start as mist's server: ${String(error)}`);
      return;
    }
    if (client.initializeResult?.capabilities.experimental === undefined) {
      this.complain(`"${command}" is too old for the preview. Update it with "${INSTALL}".`);
    }
  }

  /** The client's own handler shows messages that only its developers could use. */
  private afterCrashes(): ErrorHandler {
    let crashes: number[] = [];
    return {
      error: () => ({ action: ErrorAction.Continue, handled: true }),
      closed: () => {
        crashes = [...crashes.filter((time) => time > Date.now() - 60_000), Date.now()];
        if (crashes.length <= MOST_CRASHES_A_MINUTE) {
          return { action: CloseAction.Restart, handled: true };
        }
        this.complain(`mist's server keeps ending. "mist: Restart Server" tries again.`);
        return { action: CloseAction.DoNotRestart, handled: true };
      },
    };
  }

  private complain(complaint: string): void {
    this.complaint = complaint;
    this.changes.fire(false);
    void vscode.window.showErrorMessage(complaint, "Open Settings").then((choice) => {
      if (choice) {
        void vscode.commands.executeCommand("workbench.action.openSettings", "mist.server.path");
      }
    });
  }
}
