// Checks the groups as they are written, and gives them the form of the config's model.

import { commandNameFault } from "../../config/commands.ts";
import { parseReporting, variableNameProblem } from "../../config/env.ts";
import type { ExtraContext } from "../../config/extra.ts";
import type { GeneratedFile } from "../../config/model.ts";
import { type ConfiguredService, isHttpUrl, type Probe, type ServiceGroup } from "../../config/services.ts";
import type { KeyPath } from "../../config/tree.ts";
import { parseHereDocument, parsePath, type WordPart } from "../../config/word.ts";
import { hashData } from "../../host/hash.ts";
import { tokens } from "../../shell/activation.ts";
import { call } from "../../shell/quote.ts";
import type { Problem } from "../../ui/errors.ts";
import type { GroupsOptions, ServiceOptions } from "./group-schema.ts";

/** Leaves room in a file name for `:start` or `.log.old`. */
const MAX_NAME_BYTES = 200;

/** A name must be fit for a file, and be used once. */
function checkNames(
  entries: Record<string, { name?: string }>,
  noun: string,
  path: KeyPath,
  context: ExtraContext,
): void {
  const seen = new Set<string>();
  for (const [key, { name = key }] of Object.entries(entries)) {
    const tooLong = Buffer.byteLength(name) > MAX_NAME_BYTES ? `it is over ${MAX_NAME_BYTES} bytes long` : undefined;
    const fault = tooLong ?? commandNameFault(name) ?? (seen.has(name) ? `another ${noun} has it` : undefined);
    if (fault)
      context.fail([...path, key, "name"], `\`${name}\` cannot be a ${noun}'s name: ${fault}`, "choose another `name`");
    else seen.add(name);
  }
}

function parsed(parse: typeof parsePath, word: string, path: KeyPath, context: ExtraContext): WordPart[] {
  const problems: Problem[] = [];
  const parts = parseReporting(parse, word, undefined, problems);
  for (const { message, help } of problems) context.fail(path, message, help);
  return parts;
}

function readiness({ ready }: ServiceOptions, path: KeyPath, context: ExtraContext): ConfiguredService["ready"] {
  if (!ready) return undefined;
  const { timeout, ...probe } = ready;
  const { port, http, log } = probe;
  if (Object.keys(probe).length !== 1) {
    const help = 'write one check, such as ready.port = 8080 or ready.log = "listening on"';
    context.fail([...path, "ready"], "`ready` needs exactly one of `command`, `port`, `http` and `log`", help);
  } else if (http !== undefined && !http.includes("$") && !isHttpUrl(http)) {
    const help = 'write it in full, such as "http://localhost:8080/health"';
    context.fail([...path, "ready", "http"], `\`${http}\` is not an HTTP URL`, help);
  } else if (log?.includes("\n")) {
    context.fail([...path, "ready", "log"], "`ready.log` has a line break", "write a part of one line");
  }
  const [key, word] = http === undefined ? ["port", String(port)] : ["http", http];
  if (word.includes("$")) parsed(parseHereDocument, word, [...path, "ready", key], context);
  return { probe: probe as Probe<number | string>, timeout };
}

function checkJob(
  { oneshot, ready, restart, stop, watch }: ServiceOptions,
  path: KeyPath,
  context: ExtraContext,
): void {
  const keys = { ready, 'restart = "always"': restart === "always", "stop.command": stop.command, watch: watch[0] };
  const clash = Object.entries(keys).find(([, isGiven]) => isGiven)?.[0];
  if (oneshot && clash)
    context.fail(
      [...path, "oneshot"],
      `a \`oneshot\` job is done when its command ends, so it cannot have \`${clash}\``,
      "remove one of the two",
    );
}

/** Variables that mean something else to the system, to Nix or to devshell. */
const NO_PORT =
  /^(\w*PATH|(\w+_)?HOME|USER|LOGNAME|SHELL|TERM|LANG|TZ|TMPDIR|EDITOR|PAGER|DISPLAY|IFS|PS[0-4]|(LC|LD|DYLD|XDG|NIX|PRJ|DEVSHELL)_(?!\w*PORT)\w+)$/;

function portNameProblem(name: string): Problem | undefined {
  if (!NO_PORT.test(name)) return variableNameProblem(name);
  return {
    message: `\`ports\` would replace \`${name}\` with a port number, and other programs need it`,
    help: 'name the variable that the server reads its port from, such as "PORT"',
  };
}

/** For services that start together. Two groups may be alternatives that share a port. */
export function checkPorts(
  services: Record<string, Pick<ServiceOptions, "ports">>,
  path: KeyPath,
  context: ExtraContext,
): void {
  const owners = new Map<string | number, string>();
  for (const [key, { ports }] of Object.entries(services)) {
    for (const [index, port] of ports.entries()) {
      const owner = owners.get(port) ?? key;
      owners.set(port, owner);
      const help =
        "every service sees the variable, so list it only where it listens; a second server needs another name";
      const shared = owner === key ? undefined : { message: `\`${owner}\` listens on \`${port}\` already`, help };
      const problem = shared ?? (typeof port === "string" ? portNameProblem(port) : undefined);
      if (problem) context.fail([...path, key, "ports", index], problem.message, problem.help);
    }
  }
}

/** `files` gets one file for each service that has variables of its own. */
export function groupDefinitions(groups: GroupsOptions, files: GeneratedFile[], context: ExtraContext): ServiceGroup[] {
  const serviceOf = (group: string, key: string, options: ServiceOptions): ConfiguredService => {
    const { name = key, command, url, oneshot, ports, watch, restart, stop, cwd, env } = options;
    const path = [group, "services", key];
    checkJob(options, path, context);
    if (url?.includes("$")) parsed(parseHereDocument, url, [...path, "url"], context);
    const variablesFile = env && `services/variables/${hashData([group, key])}`;
    const variables = context.variables(...path, "env");
    if (variablesFile) files.push({ path: variablesFile, text: "", variables });
    return {
      ...{ key, name, command, url, oneshot, ports, watch, restart, variablesFile },
      hasSecrets: variables.some(({ secret }) => secret),
      setup: call("_devshell_expand", ...tokens(parsed(parsePath, cwd, [...path, "cwd"], context))),
      dependsOn: options.depends_on.map((value, at) => ({ value, origin: context.origin(...path, "depends_on", at) })),
      ready: readiness(options, path, context),
      stop: { ...stop, signal: stop.signal.replace(/^(SIG)?/, "SIG") as ConfiguredService["stop"]["signal"] },
    };
  };
  checkNames(groups, "group", [], context);
  return Object.entries(groups).map(([key, { name = key, description, services }]) => {
    checkNames(services, "service", [key, "services"], context);
    checkPorts(services, [key, "services"], context);
    return { key, name, description, services: Object.entries(services).map((entry) => serviceOf(key, ...entry)) };
  });
}
