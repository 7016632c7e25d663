import { parse, TomlError } from "smol-toml";
import { addTasks } from "./mise-tasks.ts";
import { withoutTemplates } from "./mise-templates.ts";
import { emptyPart, fieldsOf, listOf, type Part, type ReadFile } from "./part.ts";
import { addAliases } from "./scripts.ts";
import { addTool } from "./tool-names.ts";
import { addOperation, addVariable, prefixFolder } from "./variables.ts";

/** The first one present is taken over. */
const FILES = [
  "mise.toml",
  ".mise.toml",
  "mise/config.toml",
  ".mise/config.toml",
  ".config/mise.toml",
  ".config/mise/config.toml",
];
const PERSONAL_FILES = ["mise.local.toml", ".mise.local.toml"];
const TASK_FOLDERS = ["mise-tasks", ".mise-tasks", "mise/tasks", ".mise/tasks", ".config/mise/tasks"];
const TAKEN_KEYS = ["tools", "env", "tasks", "vars", "shell_alias", "min_version"];

function addTools(part: Part, tools: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(tools)) {
    const wishes = listOf(value).map((wish) => (typeof wish === "object" ? fieldsOf(wish) : { version: wish }));
    const versions = wishes.map(({ version = "latest" }) => String(version));
    addTool(part, name, versions);
    const options = Object.keys(wishes[0] ?? {}).filter((key) => key !== "version");
    if (options.length > 0) part.left.push(`\`${options.join("`, `")}\` of the tool \`${name}\``);
  }
}

/** The paths of `_.file` or `_.path`. Those that are more than a path are named as left. */
function pathsOf(part: Part, key: string, value: unknown, vars: unknown): string[] {
  return listOf(value)
    .flatMap((item) => listOf(fieldsOf(item).path ?? item))
    .flatMap((written) => {
      const path = typeof written === "string" ? withoutTemplates(written, vars) : undefined;
      const text = path && prefixFolder(path);
      if (text && (key === "path" || !/[$\\]|^~|\.(json|ya?ml|toml)$/.test(text))) return [text];
      part.left.push(`\`_.${key}\` ${JSON.stringify(written)}`);
      return [];
    });
}

function addDirectives(part: Part, { file, path, ...rest }: Record<string, unknown>, vars: unknown): void {
  const [dotenv, prefix] = [pathsOf(part, "file", file, vars), pathsOf(part, "path", path, vars)];
  const earlier = listOf(fieldsOf(part.config.devshell).dotenv) as string[];
  if (dotenv.length > 0) part.config.devshell = { dotenv: [...earlier, ...dotenv] };
  if (prefix.length > 0) addOperation(part, "PATH", { prefix });
  for (const key of Object.keys(rest))
    part.left.push(
      key === "python" ? "`_.python`: `venv` in [language.python] keeps the virtualenv" : `\`_.${key}\` in [env]`,
    );
}

function addEnv(part: Part, env: Record<string, unknown>, vars: unknown): void {
  for (const [name, written] of Object.entries(env)) {
    const value = fieldsOf(written).value ?? written;
    const text = typeof value === "object" ? undefined : withoutTemplates(String(value), vars);
    if (name === "_") addDirectives(part, fieldsOf(written), vars);
    else if (value === false) addOperation(part, name, { unset: true });
    else if (text !== undefined) addVariable(part, name, text);
    else
      part.left.push(
        `the variable \`${name}\`, which ${typeof value === "object" ? "has no plain value" : "uses a template"}`,
      );
  }
}

export function fromMise(read: ReadFile): Part[] {
  const exists = (name: string): boolean => read(name) !== undefined;
  const [file, ...others] = FILES.filter(exists);
  if (!file) return [];
  const part = emptyPart(file);
  let toml: Record<string, unknown>;
  try {
    toml = parse(read(file) ?? "");
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    return [{ ...part, left: [`everything, because line ${error.line} is not valid TOML`] }];
  }
  addTools(part, fieldsOf(toml.tools));
  for (const env of listOf(toml.env)) addEnv(part, fieldsOf(env), toml.vars);
  addTasks(part, fieldsOf(toml.tasks), toml.vars);
  addAliases(part, fieldsOf(toml.shell_alias));
  part.left.push(
    ...Object.keys(toml).flatMap((key) => (TAKEN_KEYS.includes(key) ? [] : `[${key}]`)),
    ...TASK_FOLDERS.filter(exists).map((folder) => `the tasks in ${folder}/`),
    ...others.map((other) => `the file ${other}`),
    ...PERSONAL_FILES.filter(exists).map((other) => `the file ${other}; devshell.local.toml has the same job`),
  );
  return [part];
}
