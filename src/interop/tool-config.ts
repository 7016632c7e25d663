// Turns the tools that the readers found into packages and language tables.

import type { PlainTable } from "../config/tree.ts";
import { LANGUAGES } from "../extras/languages/index.ts";
import type { Language } from "../extras/languages/language.ts";
import type { Problem } from "../ui/errors.ts";
import type { ProjectFolder } from "./folder.ts";
import { mergedConfig, type Part, type Tool } from "./part.ts";
import { buildOf, isAnyVersion, versionNumber } from "./versions.ts";

/** Rust's channels and the branches of Go modules are passed on as they are written. */
const TAKES_WORDS = /^(rust$|npm:|go:)/;

/** Where two files name a tool, the first one counts. */
export function toolsOf(parts: readonly Part[]): Tool[] {
  const all = parts.flatMap(({ tools }) => tools);
  return all.filter((tool) => all.find(({ name }) => name === tool.name)?.file === tool.file);
}

function writtenVersion(tool: Tool): string | undefined {
  if (isAnyVersion(tool.version)) return undefined;
  const isAsWritten = /^(npm|pipx|cargo|go):/.test(tool.name) && /^[\w.+-]+$/.test(tool.version ?? "");
  return isAsWritten ? tool.version?.replace(/^v(?=\d)/, "") : versionNumber(tool);
}

/** The tool as an item of `packages`. It is optional, since nothing says that nixpkgs has it. */
export function packageOption(tool: Tool): PlainTable {
  const { outputs, platforms, priority } = tool;
  const version = writtenVersion(tool);
  // nixpkgs has no `yarn` after version 1.
  const name = tool.name === "yarn" && Number.parseInt(version ?? "", 10) > 1 ? "yarn-berry" : buildOf(tool);
  return {
    name: `${name}${version ? `@${version}` : ""}${outputs?.length ? `^${outputs.join(",")}` : ""}`,
    ...(platforms && { platforms }),
    ...(priority !== undefined && { priority }),
    optional: true,
  };
}

/** Undefined where the tool is no language, or where the project has that language in another way. */
function languageOf(tool: Tool, tools: readonly Tool[]): Language | undefined {
  const isFirst = tools.find(({ name }) => name === tool.name) === tool;
  return LANGUAGES.find(
    ({ project }) =>
      isFirst &&
      project &&
      project.tool.name === tool.name &&
      !tools.some(({ name }) => project.tool.conflicts?.includes(name)),
  );
}

function languageOptions(tool: Tool, { project }: Language): PlainTable {
  const version = writtenVersion(tool);
  if (project === false || !project.setupHasVersion)
    return { ...(version && { package: packageOption(tool) }), ...tool.options };
  // With no version and no options, the toolchain of nixpkgs does, and needs no overlay.
  const isPlain = isAnyVersion(tool.version) && Object.keys(tool.options ?? {}).length === 0;
  const own = { ...tool, version: isAnyVersion(tool.version) ? "latest" : tool.version };
  return isPlain ? {} : { ...project.setup?.(() => undefined, [], own).options, ...tool.options };
}

export function toolsConfig(tools: readonly Tool[], all: readonly Tool[] = tools): PlainTable {
  // Several tools can come in one package, as forge and cast do in foundry.
  const options = tools.map((tool) => JSON.stringify(packageOption(tool)));
  return mergedConfig(
    tools
      .filter((_, at) => options.indexOf(options[at] ?? "") === at)
      .map((tool): PlainTable => {
        const language = languageOf(tool, all);
        if (!language) return { devshell: { packages: [packageOption(tool)] } };
        return { language: { [language.path[1]]: languageOptions(tool, language) } };
      }),
  );
}

function asides(folder: ProjectFolder, { file, needless, tools }: Part): Problem[] {
  const aside = (start: string, names: string[]): Problem[] =>
    names.length > 0 ? [{ code: "aside", message: `${start}: \`${[...new Set(names)].join("`, `")}\`` }] : [];
  const guesses = tools.flatMap(({ name, isGuess }) => (isGuess ? name : []));
  const vendors = tools.flatMap(({ name, version = "" }) =>
    name === "jdk" && /^(?!openjdk|graalvm-community)[a-z][a-z\d-]*-/.test(version) ? version : [],
  );
  return [
    ...aside(`${folder.shown(file)} names the maker of a JDK, but gets the free build of nixpkgs`, vendors),
    ...aside(`these keys of ${folder.shown(file)} only steer its own tool, and have no effect here`, needless),
    ...aside(
      `these tools of ${folder.shown(file)} are matched by name alone, so nixpkgs may mean other programs`,
      guesses,
    ),
  ];
}

/** `taken` is the verb for what was done with the rest, such as "taken over". */
export function partWarnings(folder: ProjectFolder, part: Part, taken: string): Problem[] {
  const { file, left, remarks, tools } = part;
  const odd = tools
    .filter((tool) => !isAnyVersion(tool.version) && !writtenVersion(tool) && !TAKES_WORDS.test(tool.name))
    .map(
      ({ name, version }) =>
        `${name.replace(/^repo:/, "")} ${version}, which is not a plain version number; taking the usual one`,
    );
  const listing = (message: string, lines: string[]): Problem[] =>
    lines.length > 0 ? [{ message, detail: [...new Set(lines)].map((line) => `- ${line}`).join("\n") }] : [];
  return [
    ...listing(`this was not ${taken} from ${folder.shown(file)}:`, [...odd, ...left]),
    ...listing(`check what came from ${folder.shown(file)}:`, remarks),
    ...asides(folder, part),
  ];
}
