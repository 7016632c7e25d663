import { posix } from "node:path";
import type { PlainTable } from "../../config/tree.ts";
import { quote } from "../../shell/quote.ts";
import { withoutTemplates } from "./mise-templates.ts";
import { fieldsOf, type Part, stringsOf } from "./part.ts";
import { addScripts, type Script } from "./scripts.ts";

const TAKEN_KEYS = ["run", "file", "description", "depends", "sources", "outputs", "dir", "env", "shell"];
/** These change only how mise shows a task, or apply only on Windows. */
const HARMLESS_KEYS = ["alias", "hide", "quiet", "silent", "raw", "run_windows"];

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
  const takesNone = /\$\{?[@*1-9]|<<|(^|\s)(fi|done|esac|[})]|#.*)$|[;&]$/.test(script);
  return takesNone ? script : `${script} "$@"`;
}

/** mise gives each script a shell of its own, so a `cd` or a failure before `&&` must end with it. */
function isolated(script: string): string {
  if (!/[\n;&|!]|^(cd|pushd|export|exit|exec|set|source|trap|\.|\w+=\S*$)(\s|$)/.test(script)) return script;
  return /[\n#]/.test(script) || script.startsWith("(") ? `(\n${script}\n)` : `(${script})`;
}

function bodyOf(task: Record<string, unknown>, vars: unknown): string {
  const [file] = texts(task.file, "file", vars);
  if (file?.includes("://")) throw new Untranslatable("it downloads its script");
  if (file) return `${doubleQuoted(/^[/$]/.test(file) ? file : `\${PRJ_ROOT}/${file}`)} "$@"`;
  const scripts = texts(task.run, "run", vars).map((script) => script.trim());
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
    if (/^\/|^\.\.|\$/.test(path) || pattern.startsWith("/"))
      throw new Untranslatable(`its \`${key}\` lie outside the project`);
    return not + path;
  });
}

function scriptOf(name: string, all: Record<string, unknown>, vars: unknown): Script {
  const written = all[name];
  const task = typeof written === "string" || Array.isArray(written) ? { run: written } : fieldsOf(written);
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

export function addTasks(part: Part, tasks: Record<string, unknown>, vars: unknown): void {
  const scripts = Object.keys(tasks).flatMap((name): Script[] => {
    try {
      return [scriptOf(name, tasks, vars)];
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      part.left.push(`the task \`${name}\`: ${error.message}`);
      return [];
    }
  });
  for (const name of addScripts(part, scripts, "task")) {
    const aliases = stringsOf(fieldsOf(tasks[name]).alias) ?? [];
    if (aliases.length > 0) part.left.push(`the short name \`${aliases.join("`, `")}\` of the task \`${name}\``);
  }
}
