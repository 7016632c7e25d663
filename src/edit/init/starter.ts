// Puts the first config together from the parts that `init` has found.

import { basename, join } from "node:path";
import { decodeText } from "../../config/decode.ts";
import { readFromDisk } from "../../config/inputs.ts";
import { fromPlain, mergeTables, type Plain, type PlainTable, type TableNode, toPlain } from "../../config/tree.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { asUserError, type Problem } from "../../ui/errors.ts";
import { fromDevbox } from "./devbox.ts";
import { fromImplied, loadsTakenFile } from "./envrc.ts";
import { type FoundLanguage, findLanguages } from "./languages.ts";
import { configText, starterText } from "./layout.ts";
import { fromMise } from "./mise.ts";
import type { Part, ReadFile, Tool } from "./part.ts";
import { fromToolVersions } from "./tool-names.ts";
import { settleVersions } from "./versions.ts";

export interface Starter {
  text: string;
  /** The text for devshell.local.toml, if anything must stay out of git. */
  personalText?: string;
  /** What the config holds and why, as in "[language.go] for go.mod". */
  matched: string[];
  warnings: Problem[];
}

function readerFor(folder: string): ReadFile {
  return (name) => {
    const path = join(folder, name);
    try {
      const bytes = readFromDisk(path);
      return bytes && decodeText(path, bytes);
    } catch (error) {
      // A folder, or a file that is too large or unreadable, is still a sign of what the project uses.
      if (asUserError(error)) return "";
      throw error;
    }
  };
}

function merged(configs: readonly PlainTable[]): PlainTable {
  const origin = { file: "", line: 1, column: 1, text: "" };
  return toPlain(configs.map((config) => fromPlain(config, origin) as TableNode).reduce(mergeTables)) as PlainTable;
}

/** The tools that no language's table provides. Where two files name a tool, the first one counts. */
function plainTools(tools: readonly Tool[], languages: readonly FoundLanguage[]): Tool[] {
  const isProvided = (tool: Tool): boolean =>
    tools.find(({ name }) => name === tool.name) === tool &&
    languages.some(({ provides, covers }) => tool.name === provides || tool.name === covers);
  const isFromFirstFile = (tool: Tool): boolean => tools.find(({ name }) => name === tool.name)?.file === tool.file;
  return tools.filter((tool) => isFromFirstFile(tool) && !isProvided(tool));
}

function packageOption({ outputs, platforms }: Tool, written: string): Plain {
  const name = outputs?.length ? `${written}^${outputs.join(",")}` : written;
  return platforms ? { name, platforms } : name;
}

function languageConfig({ name, options, install }: FoundLanguage, chosen: Plain | undefined): PlainTable {
  const language = { [name]: { ...(chosen && { package: chosen }), ...options } };
  return install ? { language, devshell: { startup: { [`install-${name}`]: install } } } : { language };
}

function commentsAbove(parts: readonly Part[], languages: readonly FoundLanguage[]): Map<string, string> {
  const sources = (key: string): string[] => parts.flatMap(({ file, config }) => (key in config ? file : []));
  const taken = ["from", "env", "aliases", "commands"].filter((key) => sources(key).length > 0);
  return new Map([
    ...taken.map((key): [string, string] => [key, `From ${sources(key).join(" and ")}.`]),
    ...languages.flatMap(({ name, file }): [string, string][] => [
      [`language.${name}`, `For ${file}.`],
      [`devshell.startup.install-${name}`, "Runs on entry, and then only after its `inputs` have changed."],
    ]),
  ]);
}

function partWarnings({ file, left, remarks }: Part): Problem[] {
  const listing = (message: string, lines: string[]): Problem[] =>
    lines.length > 0 ? [{ message, detail: lines.map((line) => `- ${line}`).join("\n") }] : [];
  return [
    ...listing(`this was not taken over from ${file}:`, left),
    ...listing(`check what came from ${file}:`, remarks),
  ];
}

/** A first config for the folder, to match the files that it has. */
export async function starterConfig(folder: string, context: NixContext): Promise<Starter> {
  const read = readerFor(folder);
  const implied = fromImplied(folder);
  const managers = [...fromMise(read), ...fromDevbox(read), ...fromToolVersions(read)];
  // A Nix shell has the project's tools already, and ours would hide its versions.
  const hasShell = implied.parts.some(({ config }) => config.from);
  const parts = [...(hasShell ? [] : managers), ...implied.parts];
  const allTools = parts.flatMap(({ tools }) => tools);
  const languages = hasShell ? [] : findLanguages(read, allTools);
  const tools = plainTools(allTools, languages);
  const settled = await settleVersions([...languages.flatMap(({ tool }) => tool ?? []), ...tools], context);
  const written = (tool: Tool): Plain => packageOption(tool, settled.packages.get(tool) ?? tool.name);
  const versioned = (tool: Tool | undefined): Plain | undefined =>
    tool && settled.packages.get(tool) !== tool.name ? written(tool) : undefined;
  const helpers = languages
    .flatMap(({ packages = [] }) => packages)
    .filter((one) => !tools.some(({ name }) => name === one));
  const config = merged([
    { devshell: { name: basename(folder) || "devshell", packages: [...tools.map(written), ...helpers] } },
    ...languages.map((language) => languageConfig(language, versioned(language.tool))),
    ...parts.map((part) => part.config),
  ]);
  const beside = new Map(
    languages.flatMap(({ name, tool }) => (tool ? [[`language.${name}.package`, `as in ${tool.file}`]] : [])),
  );
  const unused = (hasShell ? managers : []).map(({ file }) => ({
    message: `${file} was not taken over, since the project's Nix shell provides the tools`,
  }));
  const skipped = implied.skipped.filter((line) => !loadsTakenFile(line, parts));
  const isUsed = (part: Part): boolean => Object.keys(part.config).length + part.tools.length > 0;
  return {
    text: starterText(config, { above: commentsAbove(parts, languages), beside }),
    personalText: implied.personal && configText(implied.personal),
    matched: [
      ...parts.filter(isUsed).map(({ file }) => (file.endsWith(".nix") ? `[from] for ${file}` : `what ${file} says`)),
      ...languages.map(({ name, file }) => `[language.${name}] for ${file}`),
    ],
    warnings: [
      ...settled.warnings,
      ...parts.flatMap(partWarnings),
      ...languages.flatMap(({ warnings }) => warnings ?? []),
      ...skipped,
      ...unused,
    ],
  };
}
