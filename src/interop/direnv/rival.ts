// Tells whether direnv has anything left to do in a project. If both load its Nix shell, the shellHook runs twice.

import { dirname, join, normalize, relative } from "node:path";
import { decodeText } from "../../config/decode.ts";
import { type DotenvFile, dotenvOptions, dotenvPath } from "../../config/dotenv/files.ts";
import { envSteps } from "../../config/env.ts";
import {
  CONFIG_NAME,
  ENVRC_NAME,
  findConfig,
  foldersUpFrom,
  LOCAL_CONFIG_NAME,
  SHELL_NIX_NAME,
} from "../../config/find.ts";
import { Inputs } from "../../config/inputs.ts";
import { type EnvStep, text, type Value } from "../../config/model.ts";
import { toolFileName } from "../../config/tool-files.ts";
import { entriesOf, itemsOf, nodeAt, stringAt, type TableNode, toPlain } from "../../config/tree.ts";
import { gitOutput } from "../../host/git.ts";
import { type Problem, unlessFaulty } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { namesToml, nixCode, sharedWithNumtide } from "../numtide/detect.ts";
import type { ProjectView } from "../project-view.ts";
import { type Envrc, readEnvrc } from "./read.ts";
import { folderText } from "./words.ts";

const OWN_SHELL = /^(?:path:)?\.\/?(?:#(?:(?:devShells\.[\w-]+\.)?([\w-]+))?)?$/;

/** The .envrc beside a TOML file, unless it only loads devshell. It decides nothing that runs, so it needs no trust. */
function envrcBeside({ documents, selection }: ProjectView): Envrc | undefined {
  const [path, inputs] = [join(selection.folder, ENVRC_NAME), new Inputs()];
  return unlessFaulty(() => {
    const bytes = documents.toml ? inputs.read(path) : undefined;
    const source = bytes && decodeText(path, bytes);
    return source && !/devshell export/.test(source) ? readEnvrc(path, source, inputs) : undefined;
  });
}

function loadsShell(project: ProjectView): boolean {
  const { config, documents, extended } = project;
  if (config.from || config.setupHooks || documents.flakeLoadsToml || extended) return true;
  return namesToml(nixCode(project, SHELL_NIX_NAME), documents.toml ?? "");
}

/** The .envrc, if direnv would load a second time what the config loads. */
function rivalEnvrc(project: ProjectView): Envrc | undefined {
  const importsTool = project.documents.files.some(toolFileName);
  const envrc = importsTool || loadsShell(project) ? envrcBeside(project) : undefined;
  return (envrc?.loadsTool ? importsTool : envrc?.loadsSomething && loadsShell(project)) ? envrc : undefined;
}

function otherShell(project: ProjectView, layer: TableNode): string[] {
  const [flake, file] = ["flake", "file"].map((key) => stringAt(layer, "from", key));
  if (project.config.from || !(flake || file)) return [];
  const changesInputs = itemsOf(nodeAt(layer, "from", "args")).some((arg) => /^--override/.test(stringAt(arg) ?? ""));
  const [isOwn, name = "default"] = OWN_SHELL.exec(flake ?? "") ?? [];
  const isTheFlakes = file ? /flake-compat|getFlake/.test(nixCode(project, file)) : isOwn && !changesInputs;
  const { flakeShell } = project.documents;
  if (isTheFlakes && flakeShell && name === (flakeShell.name ?? "default")) return [];
  return [`loads ${file ?? `the flake ${flake}`}${changesInputs ? " with other inputs" : ""}`];
}

function fixedSteps(pairs: [string, string][]): EnvStep[] {
  return pairs.map(([name, value]) => ({ kind: "set", name, value: [text(value)] }));
}

/** One spelling for `bin`, `./bin/` and `$PWD/bin`. */
function folderKey(value: Value): string | Value {
  const parts = value.filter((part) => part.kind !== "package").filter(({ kind }) => kind !== "code");
  return parts.length < value.length ? value : normalize(`${folderText(parts)}/`);
}

/** Two steps that do the same share a key. A list has one for each item. */
function keysOf(step: EnvStep): string[] {
  const values = step.kind === "set" ? [step.value] : step.kind === "unset" ? [null] : step.items.map(folderKey);
  return values.map((value) => JSON.stringify([step.name, step.kind, value]));
}

function otherVariables({ config, documents }: ProjectView, layer: TableNode): string[] {
  const own = [...config.env, ...fixedSteps(Object.entries(config.from?.env ?? {}))];
  const early = entriesOf(nodeAt(layer, "from", "env")).map(([name, node]): [string, string] => [
    name,
    stringAt(node) ?? "",
  ]);
  const known = new Set(own.flatMap(keysOf));
  // What was written for devshell has taken the line over, whatever its value is by now. A file for numtide/devshell
  // is older than that, and the line overrides it.
  const isForDevshell = ({ origin }: EnvStep): boolean =>
    !!config.from || !documents.flakeLoadsToml || !!origin?.file.endsWith(`/${LOCAL_CONFIG_NAME}`);
  const takenOver = new Set(own.filter(isForDevshell).map(({ name }) => name));
  return [...fixedSteps(early), ...envSteps(nodeAt(layer, "env"), [])].flatMap((step) => {
    const isCovered =
      keysOf(step).every((key) => known.has(key)) || (step.kind !== "prefix" && takenOver.has(step.name));
    const verb = { set: "sets", unset: "unsets", prefix: "adds to", suffix: "adds to" }[step.kind];
    return isCovered ? [] : [`${verb} ${step.name}${step.origin ? `, in line ${step.origin.line}` : ""}`];
  });
}

/** What the .envrc does and the config does not. Each completes "it …". */
function extraWork(project: ProjectView, { layer, skipped }: Envrc): string[] {
  const { config, selection, extended } = project;
  const files = itemsOf(nodeAt(layer, "devshell", "dotenv"))
    .map((file) => toPlain(file) as DotenvFile)
    .filter((file) => !config.dotenv.includes(dotenvPath(selection.folder, file)));
  return [
    ...otherShell(project, layer),
    ...(nodeAt(layer, "extends") && !extended ? ["loads the folder above"] : []),
    ...files.map((file) => `reads ${dotenvOptions(file).file}`),
    ...otherVariables(project, layer),
    ...skipped.map(({ origin }) => `runs bash, in line ${origin?.line}`),
  ];
}

/** Whether the project does all that its folder's .envrc does, so that direnv should leave that file alone. */
export function replacesEnvrc(project: ProjectView): boolean {
  const { documents } = project;
  if (documents.warnings.some(({ code }) => code === "direnv-gives-more")) return false;
  if (!documents.toml) return documents.layers.some(({ origin }) => origin.file.endsWith(`/${ENVRC_NAME}`));
  const envrc = rivalEnvrc(project);
  return !!envrc && extraWork(project, envrc).length === 0;
}

/** Whether direnv would do something in a folder below the project's that devshell does not. */
function hasUnusedEnvrc(folder: string, { selection }: ProjectView): boolean {
  const path = join(folder, ENVRC_NAME);
  const source = unlessFaulty(() => decodeText(path, new Inputs().read(path) ?? Buffer.alloc(0))) ?? "";
  if (!/^\s*(?!#|source_up(_if_exists)?\s*$)\S/m.test(source) || /devshell export/.test(source)) return false;
  return unlessFaulty(() => findConfig(folder)) === selection.configFile;
}

function foldersOnTheWay({ selection }: ProjectView): string[] {
  return foldersUpFrom(process.cwd()).filter((folder) => folder.startsWith(`${selection.folder}/`));
}

/** Lists the unused .envrc files that git tracks elsewhere in the project. They may be mere samples, so it is no warning. */
export function nestedEnvrcNotes(project: ProjectView): string[] {
  const { folder } = project.selection;
  const files = (gitOutput(folder, "ls-files", "-z")?.toString().split("\0") ?? [])
    .filter((name) => name.endsWith(`/${ENVRC_NAME}`))
    .map((name) => join(folder, name))
    .filter((file) => !foldersOnTheWay(project).includes(dirname(file)) && hasUnusedEnvrc(dirname(file), project));
  return files.map((file) => `${displayPath(file)} is not used; \`devshell check\` in its folder says how to keep it`);
}

/** Names the unused .envrc files between the current folder and the project's. */
export function nestedEnvrcWarnings(project: ProjectView): Problem[] {
  const { documents, selection } = project;
  return foldersOnTheWay(project).flatMap((folder): Problem[] => {
    if (!hasUnusedEnvrc(folder, project)) return [];
    const path = join(folder, ENVRC_NAME);
    const [config, up] = [displayPath(join(folder, CONFIG_NAME)), relative(folder, selection.folder)];
    return [
      {
        message: `${displayPath(path)} is not used, as its folder belongs to the project of ${displayPath(documents.toml ?? "")}`,
        help: `\`devshell init\` in that folder writes its lines to ${config}, where \`extends = "${up}"\` keeps this project too`,
      },
    ];
  });
}

function unusedEnvrcWarning(project: ProjectView, work: readonly string[], aboutDirenv: string): Problem[] {
  if (work.length === 0) return [];
  const [file, toml] = [join(project.selection.folder, ENVRC_NAME), project.documents.toml ?? ""].map((path) =>
    displayPath(path),
  );
  return [
    {
      message: `${file} is not used beside ${toml}, but does more than the config`,
      detail: work.map((each) => `it ${each}`).join("\n"),
      help: `write what you need of that in ${LOCAL_CONFIG_NAME}\n${aboutDirenv}`,
    },
  ];
}

/** Names what someone who comes from direnv would miss, where both files load the same environment. */
export function envrcWarnings(project: ProjectView): Problem[] {
  const envrc = rivalEnvrc(project);
  const aboutDirenv = "while the two differ, direnv's hook loads the shell a second time, unless you run `direnv deny`";
  return unusedEnvrcWarning(project, envrc ? extraWork(project, envrc) : [], aboutDirenv);
}

/** The same for any other .envrc. One that numtide/devshell's users share may well load the config itself. */
export function otherEnvrcWarnings(project: ProjectView): Problem[] {
  const mayLoadConfig = project.documents.flakeLoadsToml !== false && sharedWithNumtide(project);
  const envrc = mayLoadConfig || rivalEnvrc(project) ? undefined : envrcBeside(project);
  const shell = nodeAt(envrc?.layer, "from") ? ", with [from] for the Nix shell" : "";
  const aboutDirenv = `or in the shared config${shell}; until then, only direnv's hook applies it`;
  return unusedEnvrcWarning(project, envrc ? extraWork(project, envrc) : [], aboutDirenv);
}
