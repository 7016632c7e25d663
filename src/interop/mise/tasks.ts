import { posix } from "node:path";
import type { PlainTable } from "../../config/tree.ts";
import { isShellScript, nodesIn, parseBash } from "../../host/bash.ts";
import { quote } from "../../shell/quote.ts";
import type { ProjectFolder } from "../folder.ts";
import { fieldsOf, leaveOtherKeys, listOf, type Part, stringsOf } from "../part.ts";
import { addScripts, type Script } from "../scripts.ts";
import { withoutTemplates } from "./templates.ts";

const TAKEN_KEYS = ["run", "file", "description", "depends", "sources", "outputs", "dir", "env", "shell"];
/** These change only how mise shows a task, or apply only on Windows. */
const HARMLESS_KEYS = ["alias", "hide", "quiet", "silent", "raw", "raw_args", "output", "interactive", "run_windows"];

/** A task is taken whole or not at all. The message says why not. */
class Untranslatable extends Error {}

function texts(value: unknown, key: string, vars: unknown): string[] {
  const strings = stringsOf(value);
  if (!strings) throw new Untranslatable(`its \`${key}\` is more than text`);
  return strings.map((text) => {
    // The shell would not expand a variable between single quotes.
    const isQuoted = /^[^'\n]*('[^'\n]*'[^'\n]*)*'[^'\n]*\{\{\s*(config_root|env\.)/m.test(text);
    const plain = isQuoted ? undefined : withoutTemplates(text, vars);
    if (plain === undefined) throw new Untranslatable(`its \`${key}\` uses a template`);
    return plain;
  });
}

function doubleQuoted(text: string): string {
  return `"${text.replace(/["\\`]|\$(?!\{\w+\})/g, "\\$&")}"`;
}

/** mise adds the caller's arguments to the last line. */
function withArguments(script: string): string {
  const tree = parseBash(script);
  const nodes = nodesIn(tree);
  const readsThem = nodes.some(
    (node) => /Expansion$/.test(node.type) && /^\$\{?[@*1-9]/.test(script.slice(node.pos, node.end)),
  );
  const endsInCall = nodes.some((node) => node.type === "Command" && node.end === script.length);
  return endsInCall && !readsThem && !tree.errors ? `${script} "$@"` : script;
}

/** These change the shell that runs them. */
const BUILTINS = ["cd", "pushd", "export", "exit", "exec", "set", "source", "trap", "."];

/** mise gives each script a shell of its own, so a `cd` or a failure before `&&` must end with it. */
function isolated(script: string): string {
  const [first, ...more] = parseBash(script).commands;
  const name = first?.command.type === "Command" && !first.background ? first.command.name?.value : undefined;
  if (!first || (more.length === 0 && name && !BUILTINS.includes(name))) return script;
  return /[\n#]/.test(script) || script.startsWith("(") ? `(\n${script}\n)` : `(${script})`;
}

function bodyOf(task: Record<string, unknown>, vars: unknown): string {
  const [file] = texts(task.file, "file", vars);
  if (file?.includes("://")) throw new Untranslatable("it downloads its script");
  if (file && task.run === undefined) return `${doubleQuoted(/^[/$]/.test(file) ? file : `\${PRJ_ROOT}/${file}`)} "$@"`;
  const lines = listOf(task.run).map((item) => {
    const { task: one, tasks, ...rest } = fieldsOf(item);
    const called = Object.keys(rest).length === 0 && stringsOf(one ?? tasks);
    return called && called.length > 0 ? called.map((name) => `mise run ${name}`).join("\n") : item;
  });
  const scripts = texts(lines, "run", vars).map((script) => script.trim());
  const shells = [task.shell, ...scripts.map((script) => /^#!.*/.exec(script)?.[0])];
  if (shells.some((shell) => shell !== undefined && !/(^|[/ ])(ba)?sh\b/.test(String(shell))))
    throw new Untranslatable("it is no bash script");
  const last = scripts.length - 1;
  return scripts
    .map((script, at) => {
      const body = script.replace(/^#!.*\n?/, "");
      return at < last ? isolated(body) : body === script ? withArguments(body) : body;
    })
    .join("\n");
}

function exportsOf(env: unknown, vars: unknown): string[] {
  return Object.entries(fieldsOf(env)).map(([name, value]) => {
    if (typeof value === "object" || !/^[A-Za-z_]\w*$/.test(name))
      throw new Untranslatable("its `env` is more than text");
    const [text = ""] = texts(String(value), "env", vars);
    if (value === false) return `unset ${name}`;
    return `export ${name}=${text.includes("$") ? doubleQuoted(text.replace(/\$([A-Z_]\w*)/g, "${$1}")) : quote(text)}`;
  });
}

function dependenciesOf(value: unknown, all: Record<string, unknown>): string[] {
  const known = Object.entries(all);
  return texts(value, "depends", {}).flatMap((wanted) => {
    const glob = new Bun.Glob(wanted);
    const matches = known.filter(
      ([name, task]) => glob.match(name) || stringsOf(fieldsOf(task).alias)?.includes(wanted),
    );
    return matches.length > 0 ? matches.map(([name]) => name) : [wanted];
  });
}

function patternsOf(value: unknown, key: string, dir: string, vars: unknown): string[] {
  return texts(value, key, vars).map((written) => {
    const [, not = "", root, pattern = ""] = /^(!?)(\$\{PRJ_ROOT\}\/)?(.*)$/s.exec(written) ?? [];
    const path = posix.join(root ? "." : dir, pattern);
    if (path.includes("$")) throw new Untranslatable(`its \`${key}\` depend on a variable`);
    if (/^\/|^\.\./.test(path) || pattern.startsWith("/"))
      throw new Untranslatable(`its \`${key}\` lie outside the project`);
    return not + path;
  });
}

function scriptOf(name: string, all: Record<string, unknown>, vars: unknown): Script {
  const task = fieldsOf(all[name]);
  const other = Object.keys(task).find((key) => !TAKEN_KEYS.includes(key) && !HARMLESS_KEYS.includes(key));
  if (other) throw new Untranslatable(`it uses \`${other}\``);
  const staysPut = /^\{\{\s*cwd\s*\}\}$/.test(String(task.dir));
  const dir = staysPut ? "${PWD}" : (texts(task.dir, "dir", vars)[0] ?? ".").replace(/^\$\{PRJ_ROOT\}\/?/, "./");
  const inputs = patternsOf(task.sources, "sources", dir, vars);
  // Without sources mise runs the task every time, and `{ auto = true }` names no file.
  const outputs =
    inputs.length > 0 && !fieldsOf(task.outputs).auto ? patternsOf(task.outputs, "outputs", dir, vars) : [];
  const keys: PlainTable = {
    ...(typeof task.description === "string" && { help: task.description }),
    ...(inputs.length > 0 && { inputs }),
    ...(outputs.length > 0 && { outputs }),
  };
  return {
    name,
    text: bodyOf(task, vars),
    folder: /^\.\/?$/.test(dir)
      ? undefined
      : doubleQuoted(/^[/$]/.test(dir) ? dir : `\${PRJ_ROOT}/${posix.normalize(dir)}`),
    setup: exportsOf(task.env, vars),
    dependsOn: dependenciesOf(task.depends, all).filter((one) => one !== name),
    keys,
  };
}

/** A task's own file is not rewritten, so it gets those of mise's variables that it reads. */
function exportsForFile(task: string, fileText: string | undefined, part: Part): string[] {
  const values: Record<string, string> = {
    MISE_PROJECT_ROOT: '"$PRJ_ROOT"',
    MISE_CONFIG_ROOT: '"$PRJ_ROOT"',
    MISE_TASK_NAME: quote(task),
  };
  return [...new Set(fileText?.match(/\bMISE_[A-Z_]+/g))].flatMap((name) => {
    if (values[name]) return `export ${name}=${values[name]}`;
    part.remarks.push(`the task \`${task}\` still uses \`${name}\``);
    return [];
  });
}

export function addTasks(part: Part, tasks: Record<string, unknown>, vars: unknown, folder: ProjectFolder): void {
  const scripts = Object.keys(tasks).flatMap((name): Script[] => {
    try {
      const { file } = fieldsOf(tasks[name]);
      const fileText = typeof file === "string" && folder.has(file) ? String(folder.bytes(file)) : undefined;
      const script = scriptOf(name, tasks, vars);
      script.setup?.unshift(...exportsForFile(name, fileText, part));
      return [{ ...script, ...(fileText && isShellScript(fileText) && { fileText }) }];
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      part.left.push(`the task \`${name}\`: ${error.message}`);
      return [];
    }
  });
  for (const name of addScripts(part, scripts, "task").keys()) {
    leaveOtherKeys(part, tasks[name], [...TAKEN_KEYS, "alias"], "", HARMLESS_KEYS);
    const aliases = (stringsOf(fieldsOf(tasks[name]).alias) ?? []).filter((alias) => alias !== name);
    if (aliases.length > 0) part.left.push(`the short name \`${aliases.join("`, `")}\` of the task \`${name}\``);
  }
}
