import { USUAL_SYSTEMS } from "../../nix/lock/record.ts";
import { emptyPart, fieldsOf, listOf, type Part, type ReadFile, stringsOf } from "./part.ts";
import { addAliases, addScripts, remarkOnOldTool, type Script, withOwnCalls } from "./scripts.ts";
import { addVariable } from "./variables.ts";

const FILES = ["devbox.json", "devbox.jsonc"];
const TAKEN_KEYS = ["$schema", "name", "description", "packages", "env", "env_from", "shell", "aliases"];

/** What `devbox init` writes, and the line that enters the virtualenv, which [language.python] does by itself. */
const NEEDLESS_LINE =
  /^(echo 'Welcome to devbox!' > \/dev\/null|echo "Error: no test specified" && exit 1|(\.|source) "?\$\{?VENV_DIR\}?\/bin\/activate"?)$/;

/** Attributes that name a series. Today's nixpkgs has dropped the old ones, which `NAME@SERIES` still finds. */
const SERIES_NAMES: [RegExp, name: string, series: string][] = [
  [/^nodejs[-_](\d+)(_x)?$/, "nodejs", "$1"],
  [/^python(\d)(\d+)(Full)?$/, "python", "$1.$2"],
  [/^python3(Full)?$/, "python", ""],
  [/^go_(\d)_(\d+)$/, "go", "$1.$2"],
  [/^ruby_(\d)_(\d+)$/, "ruby", "$1.$2"],
  [/^(?:open)?jdk(\d*)$/, "jdk", "$1"],
  [/^postgresql_(\d+)$/, "postgresql", "$1"],
];

/** Today's nixpkgs lacks these, or has them for another interpreter than the project's. */
const COMES_WITH: [RegExp, string][] = [
  [/^python\d+Packages\.pip$/, "the virtualenv of [language.python]"],
  [/^npm$/, "Node.js"],
];

/** Packages for which devbox also defines a service, through a built-in plugin. */
const HAS_SERVICE = /^(postgresql|redis|valkey|mysql\d*|mariadb|nginx|caddy|apacheHttpd|php\d*)$/;

function platformsOf({ platforms, excluded_platforms }: Record<string, unknown>): string[] | undefined {
  const [only = [], excluded = []] = [stringsOf(platforms), stringsOf(excluded_platforms)];
  if (only.length > 0) return only;
  return excluded.length > 0 ? USUAL_SYSTEMS.filter((system) => !excluded.includes(system)) : undefined;
}

function addPackage(part: Part, written: string, settings: Record<string, unknown>): void {
  if (written.startsWith("runx:")) {
    part.left.push(`the package \`${written}\`, which is not from nixpkgs; \`devshell search\` may find it there`);
    return;
  }
  // nixpkgs has moved what was in `nodePackages` to the top level.
  const [, attribute = written, suffix] =
    /^(?:nixpkgs#)?(?:nodePackages(?:_latest)?\.)?([\w.+-]+)(?:@(.*))?$/.exec(written) ?? [];
  const bringer = COMES_WITH.find(([pattern]) => pattern.test(attribute))?.[1];
  if (bringer) {
    part.left.push(`the package \`${written}\`, which comes with ${bringer}`);
    return;
  }
  const stated = String(settings.version ?? suffix ?? "").replace(/^latest$/, "");
  const [pattern, name = attribute, series = ""] = SERIES_NAMES.find(([one]) => one.test(attribute)) ?? [];
  const version = stated || (pattern && attribute.replace(pattern, series)) || undefined;
  const outputs = stringsOf(settings.outputs);
  part.tools.push({ name, version, file: part.file, platforms: platformsOf(settings), outputs });
  if (HAS_SERVICE.test(name) && !settings.disable_plugin)
    part.left.push(`the service and variables that devbox adds for \`${name}\`; the package itself is taken`);
  for (const key of Object.keys(settings).filter((one) => /^(allow_insecure|patch|glibc_patch)$/.test(one)))
    part.left.push(`\`${key}\` of the package \`${written}\``);
}

function addPackages(part: Part, packages: unknown): void {
  const entries: [unknown, unknown][] = Array.isArray(packages)
    ? packages.map((name) => [name, {}])
    : Object.entries(fieldsOf(packages));
  for (const [name, settings] of entries) {
    if (typeof name !== "string" || name === "") part.left.push(`the package ${JSON.stringify(name)}`);
    else addPackage(part, name, typeof settings === "string" ? { version: settings } : fieldsOf(settings));
  }
}

function scriptText(value: unknown): string | undefined {
  return stringsOf(value)
    ?.filter((line) => !NEEDLESS_LINE.test(line.trim()))
    .join("\n");
}

function addShell(part: Part, { scripts, init_hook, ...rest }: Record<string, unknown>): void {
  const texts = Object.entries(fieldsOf(scripts)).flatMap(([name, value]): Script[] => {
    const text = scriptText(value);
    if (text === undefined) part.left.push(`the script \`${name}\`, which is no text`);
    return text ? [{ name, text }] : [];
  });
  const names = addScripts(part, texts, "script");
  const hook = scriptText(init_hook);
  if (hook === undefined) part.left.push("`init_hook`, which is no text");
  if (hook) {
    const text = withOwnCalls(hook, names, part);
    part.config.devshell = { ...(part.config.devshell as object), startup: { init_hook: { text } } };
    remarkOnOldTool("the step `init_hook`", text, part);
    if (/^\s*(alias |(function )?[\w-]+ *\(\))/m.test(text))
      part.remarks.push(
        "the shell hook does not keep the aliases and functions of `init_hook`; use [aliases] and [[commands]]",
      );
  }
  part.left.push(...Object.keys(rest).map((key) => `\`shell.${key}\``));
}

export function fromDevbox(read: ReadFile): Part[] {
  const file = FILES.find((name) => read(name) !== undefined);
  if (!file) return [];
  const part = emptyPart(file);
  let json: Record<string, unknown>;
  try {
    json = fieldsOf(Bun.JSONC.parse(read(file) ?? ""));
  } catch {
    return [{ ...part, left: ["everything, because it is not valid JSON"] }];
  }
  addPackages(part, json.packages);
  for (const [name, value] of Object.entries(fieldsOf(json.env))) {
    if (typeof value === "object") part.left.push(`the variable \`${name}\`, which is no text`);
    else addVariable(part, name, String(value));
  }
  const secrets = json.env_from;
  if (typeof secrets === "string" && secrets.endsWith(".env")) part.config.devshell = { dotenv: [secrets] };
  else if (secrets) part.left.push(`\`env_from\`, which names no .env file`);
  addShell(part, fieldsOf(json.shell));
  addAliases(part, fieldsOf(json.aliases));
  part.left.push(...listOf(json.include).map((plugin) => `the plugin \`${plugin}\``));
  const others = Object.keys(json).filter((key) => !TAKEN_KEYS.includes(key) && key !== "include");
  part.left.push(...others.map((key) => `\`${key}\``));
  if (read("process-compose.yml") ?? read("process-compose.yaml"))
    part.left.push("the services of process-compose; [serviceGroups] can hold them");
  return [part];
}
