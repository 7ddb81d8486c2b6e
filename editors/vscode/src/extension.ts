// The extension's entry point, which connects its parts to VS Code's commands and events. Any logic
// that another editor could use belongs in the language server instead.

import * as vscode from "vscode";
import { PreviewBanner } from "./banner";
import { generate, refreshRustAnalyzer } from "./generate";
import { PreviewHighlights } from "./highlights";
import { PreviewProvider, PREVIEW_SCHEME } from "./previews";
import { PreviewTab } from "./previewTab";
import { LanguageServer } from "./server";
import { goToSource } from "./goToSource";

/** What the extension is displaying. The tests need this, as VS Code's API does not expose it. */
export interface DisplayState {
  banner: string | undefined;
  highlights: vscode.Location[];
}

let activeServer: LanguageServer | undefined;

/** Registers a command for the active editor. If `run` returns a message, the user sees it. */
function registerEditorCommand(
  name: string,
  run: (editor: vscode.TextEditor) => Promise<string | undefined>,
): vscode.Disposable {
  return vscode.commands.registerCommand(name, async () => {
    const editor = vscode.window.activeTextEditor;
    const failure = editor ? await run(editor) : "Open a template or a data file first.";
    if (failure !== undefined) {
      void vscode.window.showWarningMessage(failure);
    }
    return failure;
  });
}

export function activate(context: vscode.ExtensionContext): () => DisplayState {
  const server = new LanguageServer();
  const previews = new PreviewProvider(server);
  const previewTab = new PreviewTab(server, context.workspaceState);
  const banner = new PreviewBanner(previews);
  const highlights = new PreviewHighlights(server);
  const { commands, languages, window, workspace } = vscode;
  // Set by an edit, so that the cursor movement that follows does not scroll the other editor.
  let isTyping = false;
  context.subscriptions.push(
    banner,
    highlights,
    workspace.registerTextDocumentContentProvider(PREVIEW_SCHEME, previews),
    languages.registerDefinitionProvider({ scheme: PREVIEW_SCHEME }, highlights),
    registerEditorCommand("mist.openPreview", (editor) => previewTab.open(editor.document.uri)),
    registerEditorCommand("mist.goToSource", (editor) => goToSource(server, editor)),
    commands.registerCommand("mist.generate", () => generate(server)),
    server.onDidCheck(refreshRustAnalyzer),
    commands.registerCommand("mist.restartServer", () => server.restart()),
    workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    workspace.onDidChangeConfiguration(async (event) => {
      if (event.affectsConfiguration("mist")) {
        await server.restart();
      }
    }),
    workspace.onDidOpenTextDocument((document) => {
      previews.reloadAfterOpen(document.uri);
    }),
    workspace.onDidCloseTextDocument(async (document) => {
      // VS Code also fires the close event when a document merely changes its language.
      if (document.isClosed) {
        await previews.close(document.uri);
      }
    }),
    workspace.onDidChangeTextDocument(async ({ document, contentChanges }) => {
      if (document.uri.scheme === PREVIEW_SCHEME) {
        banner.refresh();
        await highlights.followCursor(window.activeTextEditor, false);
      } else if (document === window.activeTextEditor?.document && contentChanges.length > 0) {
        isTyping = true;
      }
    }),
    window.onDidChangeTextEditorSelection(async ({ textEditor }) => {
      if (textEditor === window.activeTextEditor) {
        const mayScroll = !isTyping;
        isTyping = false;
        await highlights.followCursor(textEditor, mayScroll);
      }
    }),
    window.onDidChangeActiveTextEditor((editor) => highlights.followCursor(editor, false)),
    window.onDidChangeActiveTextEditor((editor) => previewTab.follow(editor)),
    window.tabGroups.onDidChangeTabs(() => previewTab.remember()),
    window.onDidChangeVisibleTextEditors(() => {
      banner.refresh();
    }),
    previews.onDidChangeStatus(() => {
      banner.refresh();
    }),
  );
  void commands.executeCommand("setContext", "mist.isActive", true);
  void server.restart();
  void previewTab.restore();
  activeServer = server;
  return () => ({ banner: banner.text, highlights: highlights.current });
}

export async function deactivate(): Promise<void> {
  await activeServer?.stop();
}
