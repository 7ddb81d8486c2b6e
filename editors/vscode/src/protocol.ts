// The messages that mist's server adds to the protocol. docs/preview.md describes them.

import { NotificationType, RequestType } from "vscode-languageclient/node";
import type {
  Diagnostic,
  Location,
  Position,
  Range,
  TextDocumentIdentifier,
  TextDocumentPositionParams,
} from "vscode-languageclient/node";

/** Identifies an output by the URI of its manifest, the name of its group, and its own name. */
export interface OutputId {
  manifest: string;
  group: string;
  name: string;
}

/** The parameters of `mist/preview`. `text` is absent if the preview's text has not changed. */
export interface PreviewUpdate {
  id: string;
  text?: string;
  error?: string;
  notice?: string;
}

/** The parameters of `mist/previewDiagnostics`: all that the compiler has said about a preview. */
export interface PreviewDiagnostics {
  id: string;
  diagnostics: Diagnostic[];
}

/** The template text and the data that generated one position of a preview. */
export interface PreviewSources {
  template: Location | null;
  data: Location | null;
}

/** A request to which the server may answer with null. */
type NullableRequest<Params, Result> = RequestType<Params, Result | null, void>;

export const outputs: NullableRequest<
  { textDocument: TextDocumentIdentifier },
  { outputs: OutputId[]; reasons: string[] }
> = new RequestType("mist/outputs");
export const openPreview: NullableRequest<OutputId & { id: string }, null> = new RequestType(
  "mist/openPreview",
);
export const previewRanges: NullableRequest<
  TextDocumentPositionParams & { id: string; nearLine: number },
  Range[]
> = new RequestType("mist/previewRanges");
export const previewSources: NullableRequest<{ id: string; position: Position }, PreviewSources> = new RequestType(
  "mist/previewSources",
);
export const sources: NullableRequest<TextDocumentPositionParams, Location[]> = new RequestType(
  "mist/sources",
);
export const closePreview = new NotificationType<{ id: string }>("mist/closePreview");
export const preview = new NotificationType<PreviewUpdate>("mist/preview");
export const previewDiagnostics = new NotificationType<PreviewDiagnostics>("mist/previewDiagnostics");
export const inputs = new NotificationType<{ uris: string[] }>("mist/inputs");
export const checked = new NotificationType<{ package: string }>("mist/checked");

/** The server's command that generates committed code. Its argument is the URI of an input. */
export const GENERATE_COMMAND = "mist.generateCommitted";
