import { commandNameFault } from "../../config/commands.ts";
import { envSteps, parseReporting, variableNameProblem } from "../../config/env.ts";
import type { ExtraContext } from "../../config/extra.ts";
import { orderByNeeds } from "../../config/order.ts";
import { fromPlain, type KeyPath, type Plain } from "../../config/tree.ts";
import { parseHereDocument, parsePath } from "../../config/word.ts";
import { tokens, type VariableStep, variableCalls } from "../../shell/activation.ts";
import { call } from "../../shell/quote.ts";
import type { Problem } from "../../ui/errors.ts";
import { suggestOrList } from "../../ui/suggest.ts";
import { type GroupDefinition, groupsNeededBy, isHttpUrl, type ServiceDefinition } from "./definition.ts";
import type { GroupsOptions, ServiceOptions } from "./group-schema.ts";

/** Leaves room in a file name for `:start` or `.log.old`. */
const MAX_NAME_BYTES = 200;

type Named = Record<string, { name?: string }>;

/** The name of the entry that `word` means, by its key or its name. */
function nameIn(entries: Named, word: string): string | undefined {
  if (Object.hasOwn(entries, word)) return entries[word]?.name ?? word;
  return Object.values(entries).find(({ name }) => name === word)?.name;
}

/** False where a name is unfit for a file, or is used twice. */
function checkNames(entries: Named, noun: string, path: KeyPath, context: ExtraContext): boolean {
  const seen = new Set<string>();
  for (const [key, { name = key }] of Object.entries(entries)) {
    const tooLong = Buffer.byteLength(name) > MAX_NAME_BYTES ? `it is over ${MAX_NAME_BYTES} bytes long` : undefined;
    const fault = tooLong ?? commandNameFault(name) ?? (seen.has(name) ? `another ${noun} has it` : undefined);
    if (fault)
      context.fail([...path, key, "name"], `\`${name}\` cannot be a ${noun}'s name: ${fault}`, "choose another `name`");
    else seen.add(name);
  }
  return seen.size === Object.keys(entries).length;
}

function readiness({ ready }: ServiceOptions, path: KeyPath, context: ExtraContext): ServiceDefinition["ready"] {
  if (!ready) return undefined;
  const { timeout, command, port, http } = ready;
  const [probe, ...others] = [command && { command }, port && { port }, http && { http }].filter((given) => !!given);
  if (!probe || others.length > 0) {
    const help = 'write one check, such as ready.port = 8080 or ready.command = "redis-cli ping"';
    context.fail([...path, "ready"], "`ready` needs exactly one of `command`, `port` and `http`", help);
  } else if (http !== undefined && !http.includes("$") && !isHttpUrl(http)) {
    const help = 'write it in full, such as "http://localhost:8080/health"';
    context.fail([...path, "ready", "http"], `\`${http}\` is not an HTTP URL`, help);
  }
  const [key, word] = http === undefined ? ["port", String(port)] : ["http", http];
  const problems: Problem[] = [];
  if (word.includes("$")) parseReporting(parseHereDocument, word, undefined, problems);
  for (const { message, help } of problems) context.fail([...path, "ready", key], message, help);
  return probe ? { probe: probe as NonNullable<ServiceDefinition["ready"]>["probe"], timeout } : undefined;
}

function checkJob({ oneshot, ready, restart, stop }: ServiceOptions, path: KeyPath, context: ExtraContext): void {
  const clash = ready ? "`ready`" : restart === "always" ? '`restart = "always"`' : stop.command && "`stop.command`";
  if (oneshot && clash)
    context.fail(
      [...path, "oneshot"],
      `a \`oneshot\` job is done when its command ends, so it cannot have ${clash}`,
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

function checkPorts(services: Record<string, ServiceOptions>, groupKey: string, context: ExtraContext): void {
  const owners = new Map<string | number, string>();
  for (const [key, { ports }] of Object.entries(services)) {
    for (const [index, port] of ports.entries()) {
      const owner = owners.get(port) ?? key;
      owners.set(port, owner);
      const help =
        "every service sees the variable, so list it only where it listens; a second server needs another name";
      const shared = owner === key ? undefined : { message: `\`${owner}\` listens on \`${port}\` already`, help };
      const problem = shared ?? (typeof port === "string" ? portNameProblem(port) : undefined);
      if (problem) context.fail([groupKey, "services", key, "ports", index], problem.message, problem.help);
    }
  }
}

function setupCode({ env, cwd }: ServiceOptions, path: KeyPath, context: ExtraContext): string {
  const problems: Problem[] = [];
  const origin = context.origin(...path, "env");
  const places = new Map([[context.origin(...path, "cwd"), [...path, "cwd"]]]);
  const entries = new Map(
    Object.entries(env).map(([name, value]) => {
      const place = context.origin(...path, "env", name);
      places.set(place, [...path, "env", name]);
      return [name, fromPlain(value as Plain, place)];
    }),
  );
  // The schema has no packages, so every value is a plain word.
  const steps = envSteps({ kind: "table", origin, entries }, problems) as VariableStep[];
  const folder = parseReporting(parsePath, cwd, context.origin(...path, "cwd"), problems);
  for (const problem of problems)
    context.fail(places.get(problem.origin ?? origin) ?? path, problem.message, problem.help);
  return [...variableCalls(steps), call("_devshell_expand", ...tokens(folder))].join("\n");
}

function dependencies(
  groups: GroupsOptions,
  groupKey: string,
  serviceKey: string,
  context: ExtraContext,
): Pick<ServiceDefinition, "needs" | "needsGroups"> {
  const { [groupKey]: own, ...others } = groups;
  const siblings = own?.services ?? {};
  const [needs, needsGroups]: [string[], string[]] = [[], []];
  for (const [index, word] of (siblings[serviceKey]?.depends_on ?? []).entries()) {
    const [service, group] = [nameIn(siblings, word), nameIn(others, word)];
    if (service !== undefined) needs.push(service);
    else if (group !== undefined) needsGroups.push(group);
    else {
      const home = Object.keys(others).find((key) => nameIn(others[key]?.services ?? {}, word) !== undefined);
      const choices = [...Object.keys(siblings).filter((key) => key !== serviceKey), ...Object.keys(others)];
      context.fail(
        [groupKey, "services", serviceKey, "depends_on", index],
        `\`${serviceKey}\` depends on the unknown service \`${word}\``,
        home === undefined
          ? suggestOrList(word, choices, "other services and groups")
          : `that service is in another group: depend on the group \`${home}\``,
      );
    }
  }
  return { needs, needsGroups };
}

function inOrder<Item extends { name: string }>(
  paths: Map<Item, KeyPath>,
  needs: (item: Item) => string[],
  noun: string,
  context: ExtraContext,
): Item[] {
  const byName = new Map(Array.from(paths.keys(), (item) => [item.name, item]));
  return orderByNeeds(
    [...paths.keys()],
    (item) => needs(item).flatMap((name) => byName.get(name) ?? []),
    (cycle) =>
      context.fail(
        paths.get(cycle[0] as Item) ?? [],
        `these ${noun} depend on each other in a cycle: ${cycle.map(({ name }) => name).join(" → ")}`,
        "remove one of them from a `depends_on`",
      ),
  );
}

function servicesOf(groups: GroupsOptions, groupKey: string, context: ExtraContext): ServiceDefinition[] {
  const services = groups[groupKey]?.services ?? {};
  checkNames(services, "service", [groupKey, "services"], context);
  checkPorts(services, groupKey, context);
  const paths = new Map<ServiceDefinition, KeyPath>();
  for (const [key, options] of Object.entries(services)) {
    const path = [groupKey, "services", key];
    const signal = options.stop.signal.replace(/^(SIG)?/, "SIG") as ServiceDefinition["stop"]["signal"];
    checkJob(options, path, context);
    const service: ServiceDefinition = {
      key,
      name: options.name ?? key,
      command: options.command,
      setup: setupCode(options, path, context),
      ...dependencies(groups, groupKey, key, context),
      ready: readiness(options, path, context),
      oneshot: options.oneshot,
      ports: options.ports,
      restart: options.restart,
      stop: { ...options.stop, signal },
    };
    paths.set(service, [...path, "depends_on"]);
  }
  return inOrder(paths, ({ needs }) => needs, "services", context);
}

/** Checks the groups, and puts them and their services in the order in which they start. */
export function groupDefinitions(groups: GroupsOptions, context: ExtraContext): GroupDefinition[] {
  const paths = new Map<GroupDefinition, KeyPath>();
  for (const [key, { name = key }] of Object.entries(groups))
    paths.set({ key, name, services: servicesOf(groups, key, context) }, [key]);
  return checkNames(groups, "group", [], context) ? inOrder(paths, groupsNeededBy, "groups", context) : [];
}
