//! What the editor has said of itself, and what the server says in return.

use super::text::Units;
use serde_json::{Value, json};

#[derive(Clone, Copy, Default)]
pub(super) struct Client {
    pub is_trusted: bool,
    pub runs_python: bool,
    pub units: Units,
    pub reads_markdown: bool,
    pub reads_markdown_in_completion: bool,
    pub has_code_actions: bool,
    pub has_symbol_trees: bool,
    pub has_related_information: bool,
}

impl Client {
    /// Clients differ much in what they send, so only what is needed is read.
    pub(super) fn of(params: &Value) -> Client {
        let options = &params["initializationOptions"];
        let capabilities = &params["capabilities"];
        let document = &capabilities["textDocument"];
        let lists = |list: &Value, item: &str| {
            list.as_array().is_some_and(|list| list.contains(&json!(item)))
        };
        let diagnostics = &document["publishDiagnostics"];
        Client {
            is_trusted: options["trusted"] == true,
            runs_python: options["trusted"] == true || options["runPython"] == true,
            units: if lists(&capabilities["general"]["positionEncodings"], "utf-8") {
                Units::Utf8
            } else {
                Units::Utf16
            },
            reads_markdown: lists(&document["hover"]["contentFormat"], "markdown"),
            reads_markdown_in_completion: lists(
                &document["completion"]["completionItem"]["documentationFormat"],
                "markdown",
            ),
            has_code_actions: document["codeAction"]["codeActionLiteralSupport"].is_object(),
            has_symbol_trees: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"]
                == true,
            // A client that says nothing of diagnostics has always had it, and may rely on it.
            has_related_information: diagnostics.is_null()
                || diagnostics["relatedInformation"] == true,
        }
    }

    pub(super) fn greeting(&self) -> Value {
        json!({
            "serverInfo": {"name": "mist", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": if self.units == Units::Utf8 { "utf-8" } else { "utf-16" },
                "textDocumentSync": {"openClose": true, "change": 2, "save": true},
                "completionProvider": {"triggerCharacters": [".", "$", "|", ":", "(", "\"", "'", "/"]},
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentSymbolProvider": true,
                "foldingRangeProvider": true,
                "codeActionProvider": if self.has_code_actions { json!({"codeActionKinds": ["quickfix"]}) } else { json!(false) },
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
                "experimental": {"mistPreview": 1},
            },
        })
    }
}
