// The steps that test typing in a template, and the languages of templates.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import * as vscode from "vscode";
import { screenshot, uri } from "./support";
import type { Steps } from "./support";

const { commands, window } = vscode;
const { One, Two, Three, Four } = vscode.ViewColumn;

async function openNewFile(name: string, text: string, viewColumn = One): Promise<vscode.TextEditor> {
  writeFileSync(uri(name).fsPath, text);
  return window.showTextDocument(uri(name), { viewColumn });
}

const closeFile = (): Thenable<unknown> => commands.executeCommand("workbench.action.revertAndCloseActiveEditor");

export const typingSteps: Steps = {
  async "markers close themselves"() {
    for (const [index, [keys, expected]] of [
      ["{{ a", "{{ a}}"],
      ["{{ a }}b", "{{ a }}b"],
      ["{% a", "{% a%}"],
      ["{% a %}b", "{% a %}b"],
      ["{# a", "{# a#}"],
      ['"{{ a', '"{{ a}}"'],
    ].entries()) {
      const { document } = await openNewFile(`typed${index}.rs.jinja`, "");
      for (const text of keys ?? "") {
        await commands.executeCommand("type", { text });
      }
      assert.equal(document.getText(), expected);
      await closeFile();
    }
  },
  async "a snippet writes a block"() {
    const { document } = await openNewFile("snippet.py.jinja", "");
    await commands.executeCommand("editor.action.insertSnippet", { name: "for" });
    assert.equal(document.getText(), "{% for row in rows %}\n\n{% endfor %}");
    await closeFile();
  },
  async "a template has the language of its output"() {
    await commands.executeCommand("workbench.action.editorLayoutTwoByTwoGrid");
    for (const [viewColumn, extension, language, text] of [
      [One, "h", "c", '#define {{ a.name }} 1 // {{ a }}\n{% for a in b %}\nstatic int {{ a }} = 2; /* {{ a }} */\n{% endfor %}\nchar *s = "{{ a }}";'],
      [Two, "ts", "typescript", 'export enum {{ a }} { // {{ a }}\n{% for a in b %}\n  {{ a }} = "{{ a }}",\n{% endfor %}\n}\nconst n: number = 1;'],
      [Three, "py", "python", 'class {{ a }}(Enum):  # {{ a }}\n{% for a in b %}\n    {{ a }} = "{{ a }}"\n{% endfor %}\ndef f(): return 1'],
      [Four, "toml", "toml", '[table.{{ a }}] # {{ a }}\n{% for a in b %}\nkey = "{{ a }}"\n{% endfor %}\nn = [1, true]'],
    ] as const) {
      const { document } = await openNewFile(`a.${extension}.jinja`, text, viewColumn);
      assert.equal(document.languageId, `mist-${language}-jinja`);
    }
    await commands.executeCommand("notifications.clearAll");
    await screenshot("languages");
    await commands.executeCommand("workbench.action.closeAllGroups");
  },
};
