// Puts the first config together from the parts that `init` has found.

import { basename, join } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import type { PlainTable } from "../config/tree.ts";
import { ProjectFolder } from "../interop/folder.ts";
import { fieldsOf, listOf, mergedConfig, type Part } from "../interop/part.ts";
import { partWarnings, toolsConfig, toolsOf } from "../interop/tool-config.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { Problem } from "../ui/errors.ts";
import { configText, starterText } from "./layout.ts";
import { settlePackages } from "./packages.ts";
import { readSources } from "./sources.ts";

export interface Starter {
  text: string;
  /** The text for devshell.local.toml, if anything must stay out of git. */
  personalText?: string;
  /** What the config holds and why, as in "[language.go] for go.mod". */
  matched: string[];
  warnings: Problem[];
}

function commentsAbove(parts: readonly Part[], config: PlainTable): Map<string, string> {
  const comments = new Map([
    ["imports", "Each file gives the version of its language, and a change to it is followed."],
  ]);
  for (const key of ["from", "env", "aliases", "commands"]) {
    const files = parts.filter((part) => key in part.config).map(({ file }) => file);
    if (files.length > 0) comments.set(key, `From ${files.join(" and ")}.`);
  }
  for (const { file, config: own } of parts.toReversed())
    for (const group of ["language", "services"])
      for (const name of Object.keys(fieldsOf(own[group]))) comments.set(`${group}.${name}`, `For ${file}.`);
  for (const name of Object.keys(fieldsOf(fieldsOf(config.devshell).startup)))
    if (name.startsWith("install-"))
      comments.set(`devshell.startup.${name}`, "Runs on entry, unless its `inputs` are the same as at its last run.");
  return comments;
}

function summary({ file, config, tools }: Part): string[] {
  const [language] = tools.length > 0 ? [] : Object.keys(fieldsOf(config.language));
  if (language) return [`[language.${language}] for ${file}`];
  if (config.extends === file) return [`extends = "${file}" to keep the project above`];
  if (file.endsWith(".nix") && config.from) return [`[from] for ${file}`];
  return Object.keys(config).length + tools.length > 0 ? [`what ${file} says`] : [];
}

/** A first config for the folder, to match the files that it has. */
export async function starterConfig(path: string, context: NixContext): Promise<Starter> {
  const folder = new ProjectFolder(path);
  const { parts, covered, personal, warnings } = readSources(folder);
  const tools = toolsOf(parts).filter(({ name }) => !covered.includes(name));
  for (const part of parts.filter((each) => each.tools.some(({ locked, version }) => locked && !version)))
    part.left.push(
      `the revision of nixpkgs for packages without a version; imports = ["${part.file}"] would follow it`,
    );
  const config = mergedConfig([
    { devshell: { name: basename(path) || "devshell", packages: [] } },
    toolsConfig(tools),
    ...parts.map((part) => part.config),
  ]);
  const devshell = config.devshell as PlainTable;
  devshell.packages = [...new Set(listOf(devshell.packages))] as PlainTable[];
  const lookedUp = await settlePackages(config, join(path, CONFIG_NAME), context);
  return {
    text: starterText(config, { above: commentsAbove(parts, config), beside: new Map() }),
    personalText: personal && configText(personal),
    matched: parts.flatMap(summary),
    warnings: [...lookedUp, ...parts.flatMap((part) => partWarnings(folder, part, "taken over")), ...warnings],
  };
}
