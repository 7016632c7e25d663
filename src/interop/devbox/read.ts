import { DEVBOX_FILES } from "../../config/tool-files.ts";
import { currentSystem } from "../../host/environment.ts";
import { USUAL_SYSTEMS } from "../../nix/lock/record.ts";
import type { ProjectFolder } from "../folder.ts";
import { repositoryTool } from "../mise/tool-names.ts";
import { addAttribute, lockedPackage } from "../nixpkgs-attributes.ts";
import { addConfig, emptyPart, fieldsOf, leaveOtherKeys, listOf, lookUp, type Part, stringsOf } from "../part.ts";
import { addAliases, addScripts, addStartupStep, type Script } from "../scripts.ts";
import { addOperation, addVariable, useVirtualenv } from "../variables.ts";

const TAKEN_KEYS = "$schema packages env env_from shell aliases include nixpkgs".split(" ");
const PACKAGE_KEYS = ["version", "platforms", "excluded_platforms", "outputs", "disable_plugin", "allow_insecure"];

/** What `devbox init` writes, and the line that enters the virtualenv, which [language.python] does by itself. */
const NEEDLESS_LINE =
  /^(echo 'Welcome to devbox!' > \/dev\/null|echo "Error: no test specified" && exit 1|(\.|source) "?\$\{?VENV_DIR\}?\/bin\/activate"?)$/;

/** Packages for which a built-in plugin of devbox defines more, where no language's table does the same. */
const HAS_PLUGIN = /^(mysql\d*|mariadb[_\d]*|nginx|caddy|apacheHttpd|php\d*|poetry|rustup)$/;

/** The variables of the plugins that need no generated files. With devbox's own folders, its databases stay in use. */
const PLUGIN_VARIABLES: Record<string, Record<string, string>> = {
  postgresql: { PGDATA: "$PRJ_ROOT/.devbox/virtenv/postgresql/data", PGHOST: "$PRJ_ROOT/.devbox/virtenv/postgresql" },
  redis: { REDIS_PORT: "6379", REDIS_CONF: "$PRJ_ROOT/devbox.d/redis/redis.conf" },
  valkey: { VALKEY_PORT: "6379", VALKEY_CONF: "$PRJ_ROOT/devbox.d/valkey/valkey.conf" },
};

function platformsOf({ platforms, excluded_platforms }: Record<string, unknown>): string[] | undefined {
  const [only = [], excluded = []] = [stringsOf(platforms), stringsOf(excluded_platforms)];
  if (only.length > 0) return only;
  return excluded.length > 0 ? USUAL_SYSTEMS.filter((system) => !excluded.includes(system)) : undefined;
}

/** `locked` is the `packages` of devbox.lock, which says what a version such as `latest` means. */
function addPackage(
  part: Part,
  written: string,
  settings: Record<string, unknown>,
  locked: unknown,
  commit: unknown,
): void {
  const [, attribute = written, suffix] = /^(?:nixpkgs#)?((?:runx:[\w.-]+\/)?[\w.+-]+)(?:@(.*))?$/.exec(written) ?? [];
  const stated = settings.version || suffix;
  const entry = fieldsOf(locked)[settings.version ? `${written}@${stated}` : written];
  const version = String(fieldsOf(entry).version ?? stated ?? "");
  const resolved = /^github:nixos\/nixpkgs\/(\w+)(?:\?[^#]*)?#(.+)$/i.exec(String(fieldsOf(entry).resolved));
  const outputs = listOf(fieldsOf(fieldsOf(fieldsOf(entry).systems)[currentSystem()]).outputs)
    .map(fieldsOf)
    .map(({ name, path, default: isInstalled }) => ({ name, path, isInstalled }));
  const tool = addAttribute(
    part,
    attribute.replace(/^runx:(.*)/, (_, path: string) => repositoryTool(path).name),
    {
      version,
      locked: resolved ? lockedPackage(resolved[1], resolved[2], outputs) : lockedPackage(!stated && commit, attribute),
      platforms: platformsOf(settings),
      outputs: stringsOf(settings.outputs),
    },
  );
  if (tool?.name === "python" && !version.startsWith("2") && !settings.disable_plugin) {
    useVirtualenv(part);
    addOperation(part, "VENV_DIR", { eval: "$VIRTUAL_ENV" });
  }
  if (tool && HAS_PLUGIN.test(tool.name) && !settings.disable_plugin)
    part.left.push(`the variables and services that devbox adds for \`${tool.name}\`; the package itself is taken`);
  const variables = tool && !settings.disable_plugin && lookUp(PLUGIN_VARIABLES, tool.name);
  if (variables) {
    for (const [name, value] of Object.entries(variables)) addVariable(part, name, value);
    part.left.push(`the service that devbox adds for \`${tool.name}\`; the package and its variables are taken`);
  }
  const permittedInsecurePackages = stringsOf(settings.allow_insecure) ?? [];
  if (permittedInsecurePackages.length > 0) addConfig(part, { nixpkgs: { config: { permittedInsecurePackages } } });
  leaveOtherKeys(part, settings, PACKAGE_KEYS, `of the package \`${written}\``);
}

function addPackages(part: Part, packages: unknown, locked: unknown, commit: unknown): void {
  const entries: [unknown, unknown][] = Array.isArray(packages)
    ? packages.map((name) => [name, {}])
    : Object.entries(fieldsOf(packages));
  for (const [name, settings] of entries) {
    if (typeof name !== "string" || name === "") part.left.push(`the package ${JSON.stringify(name)}`);
    else
      addPackage(part, name, typeof settings === "string" ? { version: settings } : fieldsOf(settings), locked, commit);
  }
  // devbox accepts unfree packages without asking.
  if (entries.length > 0) addConfig(part, { nixpkgs: { config: { allowUnfree: true } } });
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
  if (hook) addStartupStep(part, "init_hook", hook, names);
  leaveOtherKeys(part, rest, [], "in `shell`");
}

/** With this variable, devbox's plugin for Node.js gives the Yarn or pnpm that package.json names. */
function addCorepack(part: Part, env: Record<string, unknown>): void {
  if (!env.DEVBOX_COREPACK_ENABLED || !part.tools.some(({ name }) => name === "nodejs")) return;
  const step = {
    text: 'corepack enable || echo "devshell: Corepack could not be enabled, so Yarn and pnpm are missing" >&2',
    creates: ["$PRJ_DATA_DIR/node/bin/pnpm"],
    packages: ["nodejs"],
  };
  addConfig(part, { devshell: { startup: { corepack: step } } });
}

export function fromDevbox(folder: ProjectFolder): Part | undefined {
  const file = DEVBOX_FILES.find((name) => folder.has(name));
  if (!file) return undefined;
  const [part, json] = [emptyPart(file), folder.json(file)];
  addPackages(part, json.packages, folder.json("devbox.lock").packages, fieldsOf(json.nixpkgs).commit);
  for (const [name, value] of Object.entries(fieldsOf(json.env))) {
    if (typeof value === "object") part.left.push(`the variable \`${name}\`, which is no text`);
    else addVariable(part, name, String(value));
  }
  const secrets = json.env_from;
  if (typeof secrets === "string" && secrets.endsWith(".env")) addConfig(part, { devshell: { dotenv: [secrets] } });
  else if (secrets) part.left.push("`env_from`, which names no .env file");
  addCorepack(part, fieldsOf(json.env));
  addShell(part, fieldsOf(json.shell));
  addAliases(part, fieldsOf(json.aliases));
  part.left.push(...listOf(json.include).map((plugin) => `the plugin \`${plugin}\``));
  leaveOtherKeys(part, json, TAKEN_KEYS, "", ["name", "description"]);
  const services = folder.listing().find((name) => /^process-compose\.ya?ml$/.test(name));
  if (services) part.left.push(`the services of ${services}; [services.NAME] can hold them`);
  return part;
}
