// Tells whether direnv has anything left to do in a project. If both load its Nix shell, the shellHook runs twice.

import { join } from "node:path";
import { decodeText } from "../config/decode.ts";
import { type DotenvFile, dotenvPath } from "../config/dotenv/files.ts";
import { type Envrc, readEnvrc } from "../config/envrc/read.ts";
import { ENVRC_NAME } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { itemsOf, nodeAt, stringAt, toPlain } from "../config/tree.ts";
import { unlessFaulty } from "../ui/errors.ts";
import type { Project } from "./open.ts";

/** The .envrc beside a TOML file, if both load a Nix shell. It decides nothing that runs, so it needs no trust. */
export function rivalEnvrc({ config, documents, selection, extended }: Project): Envrc | undefined {
  if (!documents.toml || !(config.from || config.setupHooks || documents.flakeLoadsToml || extended)) return undefined;
  const [path, inputs] = [join(selection.folder, ENVRC_NAME), new Inputs()];
  return unlessFaulty(() => {
    const text = decodeText(path, inputs.read(path) ?? Buffer.alloc(0));
    const envrc = readEnvrc(path, text, inputs);
    return envrc.loadsSomething && !/devshell export/.test(text) ? envrc : undefined;
  });
}

/** Whether the project does all that its folder's .envrc does, so that direnv should leave that file alone. */
export function replacesEnvrc(project: Project): boolean {
  const { config, documents, selection, extended } = project;
  if (!documents.toml) return documents.layers.some(({ origin }) => origin.file.endsWith(`/${ENVRC_NAME}`));
  const { layer, skipped } = rivalEnvrc(project) ?? {};
  if (!layer || skipped?.length) return false;
  const names = new Set([...config.env.map(({ name }) => name), ...Object.keys(config.from?.env ?? {})]);
  const hasFile = (file: DotenvFile): boolean => config.dotenv.includes(dotenvPath(selection.folder, file));
  return (
    itemsOf(nodeAt(layer, "env")).every((step) => names.has(stringAt(step, "name") ?? "")) &&
    itemsOf(nodeAt(layer, "devshell", "dotenv")).every((file) => hasFile(toPlain(file) as DotenvFile)) &&
    (!nodeAt(layer, "from") || !!config.from || !!documents.flakeLoadsToml) &&
    (!nodeAt(layer, "extends") || !!extended)
  );
}
