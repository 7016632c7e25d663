// Starts services as the current environment defines them.

import { isTargeted, type ServiceTarget, targetsOf } from "../../plan/service-names.ts";
import { UserError } from "../../ui/errors.ts";
import { inform, print, printJson, verbosity } from "../../ui/output.ts";
import { listed } from "../../ui/suggest.ts";
import type { Order, StartRequest } from "../protocol.ts";
import { idOf, isLive, isSameGroup, nameOf, type ServiceRecord, targetOf } from "../records.ts";
import type { Connection } from "./connection.ts";
import type { StoredServices } from "./orders.ts";
import { Screen } from "./screen.ts";
import { isRunning, Starter } from "./starter.ts";
import { type GroupStatus, groupsOf, statusOf, statusTable } from "./status.ts";

function startableTargets({ groups }: StoredServices, words: readonly string[]): ServiceTarget[] {
  const targets = targetsOf(groups, words).filter((target) =>
    groups.some(({ root, name: group, services }) => isSameGroup(target, { root, group }) && services.length > 0),
  );
  if (targets.length > 0) return targets;
  const [word] = words;
  throw new UserError({
    message: word === undefined ? "this project has no services" : `the group \`${word}\` has no services`,
    help: `add [${word === undefined ? "services" : `serviceGroups.${word}.services`}.NAME] with a \`command\``,
  });
}

/** Says where they listen. */
function announce({ orders, targets, mode }: StartRequest, connection: Connection, asJson: boolean): void {
  const records = connection.records.filter((record) => isTargeted(orders, record));
  const statuses = (some: ServiceRecord[]): GroupStatus[] =>
    groupsOf(some).map((each) => statusOf(each, connection.pid));
  const meant =
    mode === "restart"
      ? targets
      : orders.map((order) => targets.find((each) => isTargeted([each], order)) ?? { group: order.group });
  const names = [...new Set(meant.map(({ group, service }: ServiceTarget) => service ?? group))];
  if (mode !== "foreground") inform(`${listed(names)} ${names.length === 1 ? "is" : "are"} ready`);
  const listening = records.filter((record) => isLive(record) && record.url);
  if (asJson) printJson({ groups: statuses(records) });
  else if (listening.length > 0 && !verbosity.quiet) print(statusTable(statuses(listening), "addresses"));
}

async function inForeground(starter: Starter, request: StartRequest): Promise<void> {
  const { targets, orders } = request;
  const records = await starter.records();
  const running = orders.filter((order) => isRunning(records, order));
  const isDone = (order: Order): boolean =>
    !isTargeted(request.again, order) &&
    records.some((each) => idOf(each) === idOf(order) && each.phase === "finished");
  // There would be nothing to show, and nothing for Ctrl-C to stop.
  const isPointless = orders.every((order) => running.includes(order) || isDone(order));
  if (isPointless && running.some((order) => isTargeted(targets, order)))
    throw new UserError(
      targets.map(nameOf).map((name) => ({
        message: `\`${name}\` is already running`,
        help: `\`devshell services down ${name}\` stops it, and \`devshell services logs -f ${name}\` shows its output`,
      })),
    );
  if (running.length > 0)
    inform(`${listed(running.map(nameOf))} ${running.length === 1 ? "is" : "are"} already running`);
  await starter.interruptibly(async (connection) => {
    const screen = new Screen(orders.map(targetOf), connection.socket, () => starter.interrupt("SIGPIPE"));
    connection.onOutput = (message) => screen.show(message);
    const first = await connection.ask(request);
    await screen.flush();
    if (first.kind === "ready") announce(request, connection, false);
    return connection.end().finally(() => screen.flush());
  });
}

async function detached(starter: Starter, request: StartRequest, asJson: boolean): Promise<number> {
  await starter.interruptibly((connection) => connection.ask(request));
  if (starter.exitCode === 0) announce(request, starter.connection as Connection, asJson);
  return starter.exitCode;
}

export async function up(words: string[], { detach, json }: Record<"detach" | "json", boolean>): Promise<number> {
  const starter = new Starter();
  const targets = startableTargets(starter.stored, words);
  // A job that is named runs again. One that is only part of a group does not.
  const again =
    words.length > 0 ? targets.map((target) => ({ ...target, service: target.service ?? target.group })) : [];
  const request = await starter.prepare(detach ? "detached" : "foreground", targets, again);
  if (detach) return detached(starter, request, json);
  await inForeground(starter, request);
  return starter.exitCode;
}

/** A foreground run goes on showing what is restarted. Without a name, the groups that are running are meant. */
export async function restart(words: string[]): Promise<number> {
  const starter = new Starter();
  const named = startableTargets(starter.stored, words);
  const live = (await starter.records()).filter((record) => isLive(record) && record.root === named[0]?.root);
  const running = [...new Set(live.map(({ group }) => group))].map((group) => ({ root: named[0]?.root, group }));
  const takesRunning = words.length === 0 && named.some((target) => isTargeted(running, target));
  const targets = takesRunning ? running : [...named, ...(words.length === 0 ? running : [])];
  return detached(starter, await starter.prepare("restart", targets, targets), false);
}
