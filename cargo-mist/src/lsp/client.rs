//! The `initialize` handshake: the editor's options and capabilities, and the server's reply.

use super::text::PositionEncoding;
use serde_json::{Value, json};

/// The initialisation options and client capabilities that affect how the server behaves.
#[derive(Clone, Copy, Default)]
pub(crate) struct ClientConfig {
    /// Whether the user trusts the workspace, so that its commands and formatters may run.
    pub is_trusted: bool,
    /// Whether VeerTL templates, which contain Python code, may run.
    pub may_run_python: bool,
    pub encoding: PositionEncoding,
    pub supports_markdown_in_hover: bool,
    pub supports_markdown_in_completion: bool,
    pub supports_code_action_literals: bool,
    pub supports_hierarchical_symbols: bool,
    pub supports_related_information: bool,
}

impl ClientConfig {
    /// Reads the parameters of `initialize`. Editors vary widely in what they send, so this picks
    /// out single fields instead of deserializing the whole structure, which could fail.
    pub(super) fn from_initialize_params(params: &Value) -> ClientConfig {
        let options = &params["initializationOptions"];
        let capabilities = &params["capabilities"];
        let document = &capabilities["textDocument"];
        let contains = |list: &Value, item: &str| {
            list.as_array().is_some_and(|list| list.contains(&json!(item)))
        };
        let diagnostics = &document["publishDiagnostics"];
        let symbols = &document["documentSymbol"];
        let code_actions = &document["codeAction"];
        ClientConfig {
            is_trusted: options["trusted"] == true,
            may_run_python: options["trusted"] == true || options["runPython"] == true,
            encoding: if contains(&capabilities["general"]["positionEncodings"], "utf-8") {
                PositionEncoding::Utf8
            } else {
                PositionEncoding::Utf16
            },
            supports_markdown_in_hover: contains(&document["hover"]["contentFormat"], "markdown"),
            supports_markdown_in_completion: contains(
                &document["completion"]["completionItem"]["documentationFormat"],
                "markdown",
            ),
            supports_code_action_literals: code_actions["codeActionLiteralSupport"].is_object(),
            supports_hierarchical_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
            // Released versions send related information to a client that declares no diagnostic
            // capabilities at all, and such a client may rely on that.
            supports_related_information: diagnostics.is_null()
                || diagnostics["relatedInformation"] == true,
        }
    }

    /// The result of the `initialize` request, which lists the server's capabilities.
    pub(super) fn initialize_result(&self) -> Value {
        let encoding = match self.encoding {
            PositionEncoding::Utf8 => "utf-8",
            PositionEncoding::Utf16 => "utf-16",
        };
        let code_actions = if self.supports_code_action_literals {
            json!({"codeActionKinds": ["quickfix"]})
        } else {
            json!(false)
        };
        json!({
            "serverInfo": {"name": "mist", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": encoding,
                "textDocumentSync": {"openClose": true, "change": 2, "save": true},
                "completionProvider": {
                    "triggerCharacters": [".", "$", "|", ":", "(", "\"", "'", "/"],
                },
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentSymbolProvider": true,
                "foldingRangeProvider": true,
                "codeActionProvider": code_actions,
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
                "experimental": {"mistPreview": 1},
            },
        })
    }
}
