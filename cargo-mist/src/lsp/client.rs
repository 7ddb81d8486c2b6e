//! The `initialize` handshake: the editor's options and capabilities, and the server's reply.

use super::text::PositionEncoding;
use mist_core::project::ProgramPolicy;
use serde_json::{Value, json};

/// The command of `workspace/executeCommand` that generates committed code.
pub(super) const GENERATE_COMMAND: &str = "mist.generateCommitted";

/// The initialisation options and client capabilities that affect how the server behaves.
#[derive(Clone, Copy, Default)]
pub(crate) struct ClientConfig {
    /// Whether the user trusts the workspace, so that its commands and formatters may run.
    pub is_trusted: bool,
    /// Whether VeerTL templates, which contain Python code, may run.
    pub may_run_python: bool,
    /// Whether a save runs `cargo mist check`. It never does in an untrusted workspace.
    pub checks_on_save: bool,
    /// Whether a save generates the committed code. It never does in an untrusted workspace.
    pub generates_on_save: bool,
    /// Whether the editor wants the notifications `mist/inputs` and `mist/checked`.
    pub wants_status_notifications: bool,
    pub encoding: PositionEncoding,
    pub supports_markdown_in_hover: bool,
    pub supports_markdown_in_completion: bool,
    pub supports_code_action_literals: bool,
    pub supports_hierarchical_symbols: bool,
    pub supports_related_information: bool,
    pub supports_progress: bool,
    pub supports_prepare_rename: bool,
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
        let is_trusted = options["trusted"] == true;
        ClientConfig {
            is_trusted,
            may_run_python: is_trusted || options["runPython"] == true,
            checks_on_save: is_trusted && options["checkOnSave"] != false,
            generates_on_save: is_trusted && options["generateOnSave"] == true,
            wants_status_notifications: options["statusNotifications"] == true,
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
            supports_progress: capabilities["window"]["workDoneProgress"] == true,
            supports_prepare_rename: document["rename"]["prepareSupport"] == true,
        }
    }

    /// The programs that an evaluation may run. Unless the workspace is trusted, it starts none
    /// that the workspace could name.
    pub(super) fn program_policy(&self) -> ProgramPolicy {
        ProgramPolicy {
            skip_formatting: !self.is_trusted,
            skip_formatted_groups: false,
            skip_commands: !self.is_trusted,
            skip_code_templates: !self.may_run_python,
            allow_missing_rustfmt: true,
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
        let rename = if self.supports_prepare_rename {
            json!({"prepareProvider": true})
        } else {
            json!(true)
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
                "renameProvider": rename,
                "executeCommandProvider": {"commands": [GENERATE_COMMAND]},
                "documentSymbolProvider": true,
                "foldingRangeProvider": true,
                "codeActionProvider": code_actions,
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
                "experimental": {"mistPreview": 1},
            },
        })
    }
}
