// The requests that mist's server adds to the protocol. docs/preview.md describes them.

import { NotificationType, RequestType } from "vscode-languageclient/node";
import type {
  Location,
  Position,
  Range,
  TextDocumentIdentifier,
  TextDocumentPositionParams,
} from "vscode-languageclient/node";

export interface Output {
  manifest: string;
  group: string;
  name: string;
}

export interface Update {
  id: string;
  text?: string;
  error?: string;
  notice?: string;
}

export interface Sources {
  template: Location | null;
  data: Location | null;
}

type Asking<Question, Answer> = RequestType<Question, Answer | null, void>;

export const outputs: Asking<
  { textDocument: TextDocumentIdentifier },
  { outputs: Output[]; reasons: string[] }
> = new RequestType("mist/outputs");
export const openPreview: Asking<Output & { id: string }, null> = new RequestType(
  "mist/openPreview",
);
export const previewRanges: Asking<
  TextDocumentPositionParams & { id: string; nearLine: number },
  Range[]
> = new RequestType("mist/previewRanges");
export const previewSources: Asking<{ id: string; position: Position }, Sources> = new RequestType(
  "mist/previewSources",
);
export const sources: Asking<TextDocumentPositionParams, Location[]> = new RequestType(
  "mist/sources",
);
export const closePreview = new NotificationType<{ id: string }>("mist/closePreview");
export const preview = new NotificationType<Update>("mist/preview");
