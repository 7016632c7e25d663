import { posix } from "node:path";
import { MISE_FILES, MISE_FRAGMENT_FOLDERS, MISE_PERSONAL_FILES, MISERC_FILES } from "../../config/tool-files.ts";
import type { ProjectFolder } from "../folder.ts";
import { emptyPart, fieldsOf, leaveOtherKeys, listOf, type Part } from "../part.ts";
import { addAliases } from "../scripts.ts";
import { useVirtualenv } from "../variables.ts";
import { fromVersionFile, LANGUAGE_FILES } from "../version-files/read.ts";
import { addEnv } from "./env.ts";
import { findTasks } from "./task-files.ts";
import { addTasks } from "./tasks.ts";
import { addTool } from "./tools.ts";

const TAKEN_KEYS =
  "tools env env_file dotenv env_path tasks task_config vars shell_alias alias tool_alias settings hooks".split(" ");
const NEEDLESS_KEYS = ["_", "min_version", "tool_config"];
const TAKEN_SETTINGS = ["idiomatic_version_file_enable_tools", "disable_tools", "env_file", "python.uv_venv_auto"];
/** Settings for how mise downloads, installs and talks. */
const NEEDLESS_SETTING =
  /^(experimental|pin|jobs|quiet|verbose|yes)$|lock|compile|install|^http_|^fetch_|cache|^trusted_|^windows_|release_age/;

interface MiseFile {
  name: string;
  toml: Record<string, unknown>;
}

/** One table of all the files. A later file's key replaces an earlier one's. */
function joined(files: readonly MiseFile[], ...keys: string[]): Record<string, unknown> {
  return Object.fromEntries(files.flatMap(({ toml }) => keys.flatMap((key) => Object.entries(fieldsOf(toml[key])))));
}

function lockOf(folder: ProjectFolder, file: string): unknown {
  const place = posix.dirname(file).replace(/\/conf\.d$/, "");
  const variant = /\/conf\.d\//.test(file) ? "" : (/\w(\.[\w-]+)\.toml$/.exec(file)?.[1] ?? "");
  return folder.toml(posix.join(place, `mise${variant}.lock`)).tools;
}

/** mise reads a file such as .nvmrc only for the tools that a setting names. */
function addVersionFiles(part: Part, folder: ProjectFolder, enabled: readonly unknown[]): void {
  for (const project of LANGUAGE_FILES) {
    if (!project.tool.pluginNames.some((name) => enabled.includes(name))) continue;
    if (part.tools.some(({ name }) => name === project.tool.name)) continue;
    const file = project.versionFiles.find((name) => folder.bytes(name));
    const toolchain = project.markers.find((name) => name.startsWith("rust-toolchain") && folder.bytes(name));
    if (file) part.tools.push(...fromVersionFile(folder, file).tools);
    else if (toolchain) part.tools.push({ name: "rust", file: toolchain, options: { toolchain: `./${toolchain}` } });
    else part.left.push(`the version of ${project.tool.name}, as no file holds just that`);
  }
}

function addTools(part: Part, folder: ProjectFolder, files: readonly MiseFile[]): void {
  const [vars, aliases, settings] = [
    joined(files, "vars"),
    joined(files, "alias", "tool_alias"),
    joined(files, "settings"),
  ];
  for (const [at, { name: file, toml }] of files.entries()) {
    const [locked, later] = [lockOf(folder, file), joined(files.slice(at + 1), "tools")];
    for (const [name, value] of Object.entries(fieldsOf(toml.tools)))
      if (!Object.hasOwn(later, name) && !listOf(settings.disable_tools).includes(name))
        addTool(part, name, value, file, { vars, env: joined(files, "env"), aliases, locked });
  }
  addVersionFiles(part, folder, listOf(settings.idiomatic_version_file_enable_tools));
  if (fieldsOf(settings.python).uv_venv_auto) useVirtualenv(part);
  const flat = Object.entries(settings).flatMap(([key, value]) =>
    fieldsOf(value) === value ? Object.keys(fieldsOf(value)).map((inner) => `${key}.${inner}`) : key,
  );
  const needless = flat.filter((key) => NEEDLESS_SETTING.test(key));
  leaveOtherKeys(part, Object.fromEntries(flat.map((key) => [key, true])), TAKEN_SETTINGS, "in [settings]", needless);
}

/** The files of the environments that the project always has on. */
function chosenFiles(part: Part, folder: ProjectFolder, settings: readonly string[]): string[] {
  const tables = settings.map((name) => folder.toml(name));
  for (const [at, table] of tables.entries()) leaveOtherKeys(part, table, ["env"], `in ${settings[at]}`);
  return listOf(tables.find(({ env }) => env)?.env).flatMap((name) => {
    if (/^[\w-]+$/.test(String(name)))
      return MISE_FILES.map((file) => file.replace(/toml$/, `${name}.toml`)).filter((file) => folder.has(file));
    part.left.push(`the environment ${JSON.stringify(name)}, which is no plain name`);
    return [];
  });
}

/** Without `withPersonal`, the files that stay out of git are only named. */
export function fromMise(folder: ProjectFolder, withPersonal = true): Part | undefined {
  const fragments = MISE_FRAGMENT_FOLDERS.flatMap((name) => folder.filesIn(name)).filter((name) =>
    name.endsWith(".toml"),
  );
  const shared = [...fragments, ...MISE_FILES.filter((name) => folder.has(name))];
  const personal = MISE_PERSONAL_FILES.filter((name) => folder.has(name));
  const settings = MISERC_FILES.filter((name) => folder.has(name));
  const main = shared.at(-1) ?? settings[0] ?? personal[0];
  if (!main) return undefined;
  for (const usual of ["mise.local.toml", ".mise.local.toml"]) folder.bytes(usual);
  const part = emptyPart(main);
  const names = [...shared, ...(withPersonal ? personal : []), ...chosenFiles(part, folder, settings)];
  const files = names.map((name) => ({ name, toml: folder.toml(name) }));
  const vars = joined(files, "vars");
  addTools(part, folder, files);
  for (const { toml } of files) {
    const file = [toml.env_file, toml.dotenv, fieldsOf(toml.settings).env_file].flatMap(listOf);
    addEnv(part, [{ _: { file, path: toml.env_path } }, ...listOf(toml.env)], vars);
    leaveOtherKeys(part, toml, TAKEN_KEYS, "", NEEDLESS_KEYS);
  }
  addTasks(part, findTasks(part, folder, joined(files, "tasks"), joined(files, "task_config")), vars, folder);
  addAliases(part, joined(files, "shell_alias"));
  leaveOtherKeys(part, joined(files, "hooks"), [], "in [hooks]; a startup step can do the same");
  if (!withPersonal)
    part.left.push(...personal.map((name) => `the file ${name}; devshell.local.toml has the same job`));
  const place = posix.dirname(main);
  const chosen = folder.listing(place).filter((name) => (place === "." ? /^\.?mise\./ : /^(mise|config)\./).test(name));
  for (const name of chosen.filter(
    (each) => /^\.?\w+\.(?!local\.)[\w.-]+\.toml$/.test(each) && !names.includes(posix.join(place, each)),
  ))
    part.left.push(`the file ${posix.join(place, name)}, which MISE_ENV chooses; [shells.NAME] has the same job`);
  return part;
}
