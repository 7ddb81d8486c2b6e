// Puts the parts together. All that another editor could use is in the server.

import * as vscode from "vscode";
import { Banner } from "./banner";
import { Highlights } from "./highlights";
import { Previews, SCHEME } from "./previews";
import { Server } from "./server";
import { goToSource } from "./goToSource";

/** What the extension shows that VS Code's own API cannot tell. */
export interface Shown {
  banner: string | undefined;
  highlights: vscode.Location[];
}

let server: Server | undefined;

/** A command on the active editor, which tells the user why it has failed. */
function command(name: string, run: (editor: vscode.TextEditor) => Promise<string | undefined>): vscode.Disposable {
  return vscode.commands.registerCommand(name, async () => {
    const editor = vscode.window.activeTextEditor;
    const failure = editor ? await run(editor) : "Open a template or a data file first.";
    if (failure !== undefined) {
      void vscode.window.showWarningMessage(failure);
    }
    return failure;
  });
}

export function activate(context: vscode.ExtensionContext): () => Shown {
  const own = new Server();
  const previews = new Previews(own);
  const banner = new Banner(previews);
  const highlights = new Highlights(own);
  const { commands, languages, window, workspace } = vscode;
  let isTyping = false;
  context.subscriptions.push(
    banner,
    highlights,
    workspace.registerTextDocumentContentProvider(SCHEME, previews),
    languages.registerDefinitionProvider({ scheme: SCHEME }, highlights),
    command("mist.openPreview", (editor) => previews.show(editor.document.uri)),
    command("mist.goToSource", (editor) => goToSource(own, editor)),
    commands.registerCommand("mist.restartServer", () => own.restart()),
    workspace.onDidGrantWorkspaceTrust(() => own.restart()),
    workspace.onDidChangeConfiguration(async (event) => {
      if (event.affectsConfiguration("mist.server.path")) {
        await own.restart();
      }
    }),
    workspace.onDidOpenTextDocument((document) => {
      previews.catchUp(document.uri);
    }),
    workspace.onDidCloseTextDocument(async (document) => {
      // The event also comes when a document only changes its language.
      if (document.isClosed) {
        await previews.close(document.uri);
      }
    }),
    workspace.onDidChangeTextDocument(async ({ document, contentChanges }) => {
      if (document.uri.scheme === SCHEME) {
        banner.refresh();
        await highlights.follow(window.activeTextEditor, false);
      } else if (document === window.activeTextEditor?.document && contentChanges.length > 0) {
        isTyping = true;
      }
    }),
    window.onDidChangeTextEditorSelection(async ({ textEditor }) => {
      if (textEditor === window.activeTextEditor) {
        const mayScroll = !isTyping;
        isTyping = false;
        await highlights.follow(textEditor, mayScroll);
      }
    }),
    window.onDidChangeActiveTextEditor((editor) => highlights.follow(editor, false)),
    window.onDidChangeVisibleTextEditors(() => {
      banner.refresh();
    }),
    previews.onDidChangeState(() => {
      banner.refresh();
    }),
  );
  void commands.executeCommand("setContext", "mist.isActive", true);
  void own.restart();
  server = own;
  return () => ({ banner: banner.text, highlights: highlights.shown });
}

export async function deactivate(): Promise<void> {
  await server?.stop();
}
