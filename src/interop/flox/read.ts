import { FLOX_FILE } from "../../config/tool-files.ts";
import type { PlainTable } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { fits } from "../../nix/versions/numbering.ts";
import { quote } from "../../shell/quote.ts";
import type { ProjectFolder } from "../folder.ts";
import { addAttribute, lockedPackage } from "../nixpkgs-attributes.ts";
import { addConfig, emptyPart, fieldsOf, leaveOtherKeys, listOf, type Part, stringsOf } from "../part.ts";
import { addStartupStep } from "../scripts.ts";
import { ownServiceName } from "../service-names.ts";
import { addVariable, withOwnNames } from "../variables.ts";

const TAKEN_KEYS = "version schema-version install vars hook profile services options".split(" ");
const PACKAGE_KEYS = "pkg-path flake store-path version systems priority outputs".split(" ");

/** The start of a version that stands for a range: `1` for `^1.2.3`, and `1.2` for `~1.2.3` or `1.2.x`. */
function seriesOfRange(range: string): string {
  const [, sign, first, second] = /^([\^~])(\d+)(\.\d+)?/.exec(range) ?? [];
  if (!sign) return range.replace(/^=|(\.[x*])+$/gi, "");
  return sign === "^" && first !== "0" ? `${first}` : `${first}${second ?? ""}`;
}

/** A version may start with the package's name. */
function withoutName(version: unknown): string {
  return String(version).replace(/^[a-z][\w-]*?-(?=\d)/i, "");
}

/** `locked` is the `packages` of manifest.lock. */
function addPackage(part: Part, id: string, settings: Record<string, unknown>, locked: readonly unknown[]): void {
  const source = settings.flake ?? settings["store-path"];
  const [path, asked] = [listOf(settings["pkg-path"] ?? id).join("."), seriesOfRange(String(settings.version ?? ""))];
  // A lock that is behind the manifest says nothing about what is asked for now.
  const isCurrent = ({ attr_path = path, version }: Record<string, unknown>): boolean =>
    attr_path === path && (!/^[\d.]+$/.test(asked) || fits(withoutName(version), asked));
  const entries = locked.map(fieldsOf).filter((one) => one.install_id === id && isCurrent(one));
  const own = entries.find(({ system }) => system === currentSystem());
  const entry = own ?? entries[0] ?? {};
  const lockedOutputs = Object.entries(fieldsOf(own?.outputs)).map(([name, path]) => ({
    name,
    path,
    isInstalled: listOf(own?.outputs_to_install).includes(name),
  }));
  const version = withoutName(entry.version ?? asked);
  const { systems, priority, outputs } = settings;
  const details = {
    version: source ? undefined : version,
    locked: source ? undefined : lockedPackage(entry.rev, entry.attr_path, lockedOutputs),
    platforms: systems ? stringsOf(systems) : undefined,
    priority: typeof priority === "number" ? priority : undefined,
    outputs: outputs === "all" ? ["*"] : stringsOf(outputs),
  };
  if (!source && path.includes("/")) part.left.push(`the package \`${path}\`, which only FloxHub has`);
  else addAttribute(part, String(source ?? path), details);
  leaveOtherKeys(part, settings, PACKAGE_KEYS, `of the package \`${id}\``, ["pkg-group"]);
}

/** flox sets a variable after those that it reads, wherever they stand. */
function addVariables(part: Part, vars: Record<string, unknown>): void {
  const waiting = new Map(Object.entries(vars));
  const add = (name: string): void => {
    const value = waiting.get(name);
    if (!waiting.delete(name)) return;
    for (const [, read = ""] of String(value).matchAll(/\$\{?(\w+)/g)) add(read);
    if (typeof value === "object") part.left.push(`the variable \`${name}\`, which is no text`);
    else addVariable(part, name, String(value));
  };
  for (const name of Object.keys(vars)) add(name);
}

function addScripts(part: Part, hook: Record<string, unknown>, profile: Record<string, unknown>): void {
  const steps = {
    "on-activate": hook["on-activate"] ?? hook.script,
    profile: profile.common,
    "profile-bash": profile.bash,
  };
  for (const [name, text] of Object.entries(steps))
    if (typeof text === "string" && text.trim()) addStartupStep(part, name, text);
  const text = hook["on-deactivate"];
  if (typeof text === "string")
    addConfig(part, { devshell: { leave: { "on-deactivate": { text: withOwnNames(text) } } } });
  leaveOtherKeys(part, hook, ["on-activate", "on-deactivate", "script"], "in [hook]");
  leaveOtherKeys(part, profile, ["common", "bash"], "in [profile], as steps are bash in every shell");
}

function addService(part: Part, name: string, service: Record<string, unknown>): void {
  if (typeof service.command !== "string" || service["is-daemon"]) {
    part.left.push(`the service \`${name}\`, which ${service.command ? "is a daemon" : "has no command"}`);
    return;
  }
  const exports = Object.entries(fieldsOf(service.vars)).map(([key, value]) => `export ${quote(`${key}=${value}`)}\n`);
  const table: PlainTable = { command: exports.join("") + withOwnNames(service.command) };
  addConfig(part, { services: { [ownServiceName(name, part)]: table } });
  leaveOtherKeys(part, service, ["command", "vars", "is-daemon"], `of the service \`${name}\``);
}

function addOptions(part: Part, options: Record<string, unknown>): void {
  // flox accepts unfree packages unless it is told not to.
  const { unfree = true, broken } = fieldsOf(options.allow);
  const config = { ...(unfree === true && { allowUnfree: true }), ...(broken === true && { allowBroken: true }) };
  if (part.tools.length > 0 && Object.keys(config).length > 0) addConfig(part, { nixpkgs: { config } });
  leaveOtherKeys(part, options.allow, ["unfree", "broken"], "in [options.allow]");
  leaveOtherKeys(part, options, ["allow"], "in [options]", ["systems"]);
}

export function fromFlox(folder: ProjectFolder): Part | undefined {
  if (!folder.has(FLOX_FILE)) return undefined;
  const [part, toml] = [emptyPart(FLOX_FILE), folder.toml(FLOX_FILE)];
  const locked = listOf(folder.json(FLOX_FILE.replace(/toml$/, "lock")).packages);
  for (const [id, settings] of Object.entries(fieldsOf(toml.install))) addPackage(part, id, fieldsOf(settings), locked);
  addVariables(part, fieldsOf(toml.vars));
  addScripts(part, fieldsOf(toml.hook), fieldsOf(toml.profile));
  for (const [name, service] of Object.entries(fieldsOf(toml.services))) addService(part, name, fieldsOf(service));
  addOptions(part, fieldsOf(toml.options));
  // `flox init` writes every table, and leaves most of them empty.
  const empty = Object.keys(toml).filter((key) => JSON.stringify(toml[key]) === "{}");
  leaveOtherKeys(part, toml, [...TAKEN_KEYS, ...empty], "", ["minimum-cli-version"]);
  return part;
}
