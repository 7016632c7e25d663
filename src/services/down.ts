import { orderByNeeds } from "../config/order.ts";
import { isAlive, sendSignal } from "../host/process-table.ts";
import type { ServiceTarget } from "../plan/service-names.ts";
import { type Problem, UserError, unlessFaulty } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { stopLeftovers } from "./leftovers.ts";
import { askToStop, isHeld, isKept, runsThatNeed, wake } from "./requests.ts";
import { isTargeted } from "./selection.ts";
import {
  Claim,
  hasLeftovers,
  isAskedToStop,
  isLive,
  isSupervised,
  type Run,
  type RunState,
  readRun,
  readRuns,
  requestStop,
  takesRequests,
} from "./state.ts";
import { pollUntil } from "./waiting.ts";

type Known = Required<Run>;

/** For a supervisor to show that it has heard. */
export const ANSWER_MS = 15_000;
/** For each service, beyond its own timeouts. */
const MARGIN_SECONDS = 10;
const EXIT_MS = 1000;

function reread({ folder, number }: Run): Run {
  return readRun(folder, number);
}

function patienceFor(runs: Known[]): number {
  const seconds = runs.flatMap(({ state }) => state.services.map(({ stop }) => 2 * stop.timeout + MARGIN_SECONDS));
  return seconds.reduce((sum, one) => sum + one, MARGIN_SECONDS) * 1000;
}

export function isActive(run: Run): boolean {
  return isSupervised(run) || readRuns(run.folder).some(hasLeftovers);
}

export function startedByEarlierRelease(group: string): Problem {
  return {
    message: `\`${group}\` was started by an earlier devshell, which cannot start or stop one service`,
    help: `run \`devshell services restart ${group}\` once`,
  };
}

async function stopSupervised(run: Known, patienceMs: number): Promise<void> {
  const { supervisor, name } = run.state;
  if (unlessFaulty(() => requestStop(run)) === undefined) {
    inform(`${run.folder} cannot be written, so all that runs together with \`${name}\` stops too`);
    if (isAlive(supervisor)) sendSignal(supervisor.pid, "SIGTERM");
  }
  wake(run);
  const isOver = (): boolean => !isSupervised(reread(run));
  const heard = await pollUntil(
    () => !isAskedToStop(run) || reread(run).state?.phase === "stopping" || isOver(),
    ANSWER_MS,
  );
  if (heard && (await pollUntil(isOver, patienceMs))) return;
  inform(`the supervisor of \`${name}\` does not answer; killing it`);
  if (isAlive(supervisor)) sendSignal(supervisor.pid, "SIGKILL");
  await pollUntil(isOver, ANSWER_MS);
}

async function cleanUp(run: Known, patienceMs: number): Promise<void> {
  const { folder, number, state } = run;
  const services = state.services.map((service) => ({
    ...service,
    phase: "stopped" as const,
    needsStopping: false,
    pid: undefined,
  }));
  const after: RunState = { ...state, services, phase: "stopped" };
  // On a full disk there is no claim to be had, and stopping matters more.
  const claim = unlessFaulty(() => Claim.take(folder, { ...after, phase: "stopping" }));
  if (claim && !(claim instanceof Claim)) return stopSupervised(claim, patienceMs);
  const allGone = await stopLeftovers(claim?.run ?? { folder, number: number + 1 }, inform);
  claim?.save(after);
  if (!allGone)
    throw new UserError({ message: `\`${state.name}\` cannot be stopped`, help: "end the processes named above" });
}

async function waitForSupervisors(stopped: Known[], all: Known[]): Promise<void> {
  for (const { state } of stopped) {
    const companions = (): Run[] =>
      all
        .filter((other) => other.state.supervisor.pid === state.supervisor.pid)
        .map(reread)
        .filter(isSupervised);
    await pollUntil(() => companions().every((other) => other.state?.phase !== "stopping"), patienceFor(all));
    if (companions().length === 0) await pollUntil(() => !isAlive(state.supervisor), EXIT_MS);
  }
}

function isSpare(run: Known): boolean {
  const { folder, state } = run;
  return state.isWanted === false && !isKept(run) && !isHeld(folder) && runsThatNeed(folder, state.name).length === 0;
}

/** Stops the candidates that ran only for something that has ended. Gives their names. */
export async function stopSpareGroups(candidates: () => Known[]): Promise<string[]> {
  const before = candidates();
  for (let run = before.find(isSpare); run; run = candidates().find(isSpare))
    await stopSupervised(run, patienceFor(before));
  const stopped = before.filter((run) => !isSupervised(reread(run)));
  await waitForSupervisors(stopped, before);
  return stopped.map(({ state }) => state.name);
}

/** Stops `chosen`, after the groups among `all` that depend on them, and returns once they are gone. */
export async function stopGroups(chosen: Known[], all: Known[]): Promise<void> {
  const active = all.filter(isActive);
  const dependents = ({ state }: Known): Known[] => active.filter((other) => other.state.needs.includes(state.name));
  const needs = ({ state }: Known): Known[] => active.filter((other) => state.needs.includes(other.state.name));
  const doomed = new Set(chosen);
  // Their supervisor would have stopped the groups that it started for them.
  for (const run of doomed) {
    for (const other of needs(run))
      if (other.state.supervisor.pid === run.state.supervisor.pid && !isSupervised(other)) doomed.add(other);
  }
  const runs = orderByNeeds(
    active.filter((run) => doomed.has(run)),
    dependents,
    () => {},
  );
  const patienceMs = patienceFor(runs);
  if (runs.length === 0) inform("nothing is running");
  for (const run of runs) {
    if (isSupervised(reread(run))) await stopSupervised(run as Known, patienceMs);
    if (readRuns(run.folder).some(hasLeftovers)) await cleanUp(run, patienceMs);
    inform(`\`${run.state.name}\` has stopped`);
  }
  const needed = orderByNeeds(runs, needs, () => {}).filter((run) => !runs.includes(run));
  await stopSpareGroups(() => needed.map(reread).filter(isSupervised));
  for (const run of needed) if (!isActive(reread(run))) inform(`\`${run.state.name}\` has stopped`);
  await waitForSupervisors(runs, active);
}

/** Stops these services of a group that goes on, the last one first. */
export async function stopServices(run: Known, names: readonly string[]): Promise<void> {
  for (const { name } of run.state.services.toReversed()) {
    if (!names.includes(name) || (await askToStop(run, name, patienceFor([run])))) continue;
    const group = run.state.name;
    throw new UserError({
      message: `the supervisor of \`${group}\` does not answer`,
      help: `\`devshell services down ${group}\` ends it`,
    });
  }
}

/**
 * The running services among the targets and those that depend on them, in the order in which they stop. A service
 * depends on another group as a whole, so one service of that group takes along only its own neighbours.
 */
export function withDependents(targets: readonly ServiceTarget[], running: Known[]): { run: Known; names: string[] }[] {
  const wholeGroups = new Set(targets.flatMap(({ group, service }) => (service === undefined ? [group] : [])));
  const needs = ({ state }: Known): Known[] => running.filter((other) => state.needs.includes(other.state.name));
  const found = orderByNeeds(running, needs, () => {}).flatMap((run) => {
    const { name: group, services, needs: groupNeeds } = run.state;
    const names = new Set<string>();
    for (const { name, needs: siblings = [], needsGroups = groupNeeds } of services) {
      const depends = siblings.some((each) => names.has(each)) || needsGroups.some((each) => wholeGroups.has(each));
      if (depends || isTargeted(targets, group, name)) names.add(name);
    }
    if (groupNeeds.some((each) => wholeGroups.has(each))) wholeGroups.add(group);
    const live = services.filter((service) => names.has(service.name) && isLive(service)).map(({ name }) => name);
    return names.size > 0 ? [{ run, names: live }] : [];
  });
  return found.reverse();
}

async function stopOneService(run: Known, target: Required<ServiceTarget>, all: Known[]): Promise<void> {
  // Without a supervisor the others are not running properly either.
  if (!(isSupervised(run) as boolean)) return stopGroups([run], all);
  const live = run.state.services.filter(isLive);
  if (!live.some(({ name }) => name === target.service)) return inform(`\`${target.service}\` is not running`);
  const names = withDependents([target], [run])[0]?.names ?? [];
  if (names.length === live.length) return stopGroups([run], all);
  if (!takesRequests(run)) throw new UserError(startedByEarlierRelease(target.group));
  await stopServices(run, names);
  for (const name of names.toReversed()) inform(`\`${name}\` has stopped`);
}

export function down(targets: readonly ServiceTarget[], all: Known[]): Promise<void> {
  const chosen = all.filter(({ state }) => targets.some(({ group }) => group === state.name));
  const [{ group = "", service } = {}] = targets;
  const run = chosen.find(isActive);
  return run && service !== undefined ? stopOneService(run, { group, service }, all) : stopGroups(chosen, all);
}
