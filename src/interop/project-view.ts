import type { Documents } from "../config/documents.ts";
import type { Inputs } from "../config/inputs.ts";
import type { Config } from "../config/model.ts";
import type { NixContext } from "../nix/run/context.ts";

/** The part of an opened project that is needed to compare it with another tool's files. */
export interface ProjectView {
  selection: { configFile: string; folder: string };
  inputs: Inputs;
  documents: Documents;
  config: Config;
  context: NixContext;
  extended?: ProjectView;
}
