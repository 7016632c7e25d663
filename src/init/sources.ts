// Reads every file from which `init` takes something, and names those that it only sees.

import { dirname, join, relative } from "node:path";
import { ENVRC_NAME, findConfig, foldersAboveInRepository, isBare } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { toolFileName } from "../config/tool-files.ts";
import { type PlainTable, toPlain } from "../config/tree.ts";
import { gitOutput } from "../host/git.ts";
import { exampleDotenv } from "../interop/dotenv-example.ts";
import type { ProjectFolder } from "../interop/folder.ts";
import { devenvWarnings, envrcIn, nixShellIn } from "../interop/implied.ts";
import { MANAGERS } from "../interop/managers.ts";
import { emptyPart, fieldsOf, listOf, mergedConfig, type Part } from "../interop/part.ts";
import { toolsOf } from "../interop/tool-config.ts";
import { isAdopted } from "../project/adopted.ts";
import { asUserError, type Problem, unlessFaulty } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { findLanguages } from "./languages.ts";
import { fromCompose, fromProcfile } from "./services.ts";

/** Files that say something about the environment, and that nothing reads. */
const UNREAD: [name: RegExp, advice: string][] = [
  [/^\.devcontainer(\.json)?$/, "list the tools of its image under `packages`"],
  [
    /^(Brewfile|Aptfile|aqua\.ya?ml|\.prototools|\.sdkmanrc|pixi\.toml|environment\.ya?ml)$/,
    "`devshell add NAME` adds what it lists",
  ],
  [
    /^\.(terraform|opentofu|bun|deno|swift|crystal|lua)-version$|^\.bazelversion$/,
    "`devshell add NAME@VERSION` adds that version",
  ],
  [
    /^(\.pre-commit-config\.ya?ml|\.?lefthook\.ya?ml|\.husky)$/,
    "its hooks keep working, and [git.hooks] can take them over",
  ],
];

export interface Sources {
  /** In the order in which their config applies. */
  parts: Part[];
  /** The tools that an option of a language provides. */
  covered: string[];
  /** Config that must stay out of git. */
  personal?: PlainTable;
  warnings: Problem[];
}

function isIgnored(folder: string, name: string): boolean {
  return !!gitOutput(folder, "ls-files", "--others", "--ignored", "--exclude-standard", "--", name)?.length;
}

/** The project that applies in the folder today, or would once it is allowed. The new config keeps its environment. */
function projectAbove({ path }: ProjectFolder): Part[] {
  const config = findConfig(dirname(path), "skip");
  const top = config && dirname(config);
  if (!top || top === path || (isBare(config) && !isAdopted(config) && !foldersAboveInRepository(path).includes(top)))
    return [];
  const place = relative(path, top);
  return [{ ...emptyPart(place), config: { extends: place } }];
}

/** A faulty file is named, and the others are still taken. */
function readOrWarn<T>(read: () => T, warnings: Problem[]): T | undefined {
  try {
    return read();
  } catch (error) {
    const problems = asUserError(error)?.problems;
    if (!problems) throw error;
    for (const problem of problems) {
      const file = problem.origin ? displayPath(problem.origin.file) : "a file";
      warnings.push({ ...problem, message: `nothing was taken over from ${file}: ${problem.message}` });
    }
    return undefined;
  }
}

function dotenvPart(folder: ProjectFolder, others: readonly Part[]): Part[] {
  const example = exampleDotenv(join(folder.path, ".env"));
  const files = others.flatMap(({ config }) => listOf(fieldsOf(config.devshell).dotenv));
  if (!example || files.some((file) => (fieldsOf(file).file ?? file) === ".env")) return [];
  return [{ ...emptyPart(relative(folder.path, example)), config: { devshell: { dotenv: [".env"] } } }];
}

/** People keep secrets in a file that git ignores, and devshell.toml is committed. A dotenv file keeps its place among them. */
function takeVariables(part: Part): PlainTable {
  const { env = [], devshell, ...others } = part.config;
  const { dotenv, ...settings } = fieldsOf(devshell) as PlainTable;
  part.config = { ...others, ...(devshell && { devshell: settings }) };
  return { env, ...(dotenv && { devshell: { dotenv } }) };
}

export function readSources(folder: ProjectFolder): Sources {
  const warnings = devenvWarnings(folder);
  const managers = MANAGERS.flatMap(({ read }) => readOrWarn(() => read(folder, false), warnings) ?? []);
  const envrc = readOrWarn(() => envrcIn(folder, new Inputs()), warnings);
  const envrcPart = { ...emptyPart(ENVRC_NAME), config: envrc ? (toPlain(envrc.layer) as PlainTable) : {} };
  const languages = findLanguages(folder, toolsOf(managers));
  const hasOther = managers.length + languages.parts.length > 0;
  const shell = envrc?.loadsSomething ? undefined : readOrWarn(() => nixShellIn(folder, hasOther), warnings);
  // A Nix shell has the project's languages already, and ours would hide its versions.
  const hasShell = !!(shell?.config.from ?? envrcPart.config.from);
  const unused = (part: Part): Part => ({
    ...emptyPart(part.file),
    left: ["its language and install step, as the Nix shell provides the tools"],
  });
  const compose = fromCompose(folder).map((part) =>
    isIgnored(folder.path, part.file) ? { ...emptyPart(part.file), left: ["everything, as git ignores it"] } : part,
  );
  const databases = compose.flatMap(({ config }) => Object.keys(fieldsOf(config.services)));
  const parts = [
    ...(envrcPart.config.extends ? [] : (unlessFaulty(() => projectAbove(folder)) ?? [])),
    ...(shell ? [shell] : []),
    ...(hasShell
      ? languages.parts.filter(({ file }) => !toolFileName(file) || !managers.length).map(unused)
      : languages.parts),
    ...managers,
    ...compose,
    ...fromProcfile(folder, databases),
    envrcPart,
  ];
  const unread = folder.listing().flatMap((name) => {
    const advice = UNREAD.find(([pattern]) => pattern.test(name))?.[1];
    return advice ? [`- ${name}: ${advice}`] : [];
  });
  if (unread.length > 0) warnings.push({ message: "these files were not read:", detail: unread.join("\n") });
  const dotenv = dotenvPart(folder, parts);
  const personal = parts.filter(({ config, file }) => config.env && isIgnored(folder.path, file)).map(takeVariables);
  return {
    parts: [...parts, ...dotenv],
    covered: hasShell ? [] : languages.covered,
    personal: personal.length > 0 ? mergedConfig(personal) : undefined,
    warnings: [...warnings, ...(hasShell ? [] : languages.warnings), ...(envrc?.skipped ?? [])],
  };
}
