import { orderByNeeds } from "../config/order.ts";
import { isAlive, sendSignal } from "../host/process-table.ts";
import { UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { stopLeftovers } from "./leftovers.ts";
import { Claim, hasLeftovers, isSupervised, type Run, type RunState, readRun, readRuns, requestStop } from "./state.ts";
import { pollUntil } from "./waiting.ts";

type Known = Required<Run>;

/** For a supervisor to show that it has heard. */
const ANSWER_MS = 15_000;
/** For each service, beyond its own timeouts. */
const MARGIN_SECONDS = 10;
const EXIT_MS = 1000;

function reread({ folder, number }: Run): Run {
  return readRun(folder, number);
}

export function isActive(run: Run): boolean {
  return isSupervised(run) || readRuns(run.folder).some(hasLeftovers);
}

async function stopSupervised(run: Known, patienceMs: number): Promise<void> {
  const { supervisor, name } = run.state;
  requestStop(run);
  sendSignal(supervisor.pid, "SIGCONT");
  const isOver = (): boolean => !isSupervised(reread(run));
  const heard = await pollUntil(() => reread(run).state?.phase === "stopping" || isOver(), ANSWER_MS);
  if (heard && (await pollUntil(isOver, patienceMs))) return;
  inform(`the supervisor of \`${name}\` does not answer; killing it`);
  if (isAlive(supervisor)) sendSignal(supervisor.pid, "SIGKILL");
  await pollUntil(isOver, ANSWER_MS);
}

async function cleanUp({ folder, state }: Known, patienceMs: number): Promise<void> {
  const services = state.services.map((service) => ({
    ...service,
    phase: "stopped" as const,
    needsStopping: false,
    pid: undefined,
  }));
  const after: RunState = { ...state, services, phase: "stopped" };
  const claim = Claim.take(folder, { ...after, phase: "stopping" });
  if (!(claim instanceof Claim)) return stopSupervised(claim, patienceMs);
  const allGone = await stopLeftovers(claim, inform);
  claim.save(after);
  if (!allGone)
    throw new UserError({ message: `\`${state.name}\` cannot be stopped`, help: "end the processes named above" });
}

/** Stops `chosen`, after the groups among `all` that depend on them, and returns once they are gone. */
export async function stopGroups(chosen: Known[], all: Known[]): Promise<void> {
  const active = all.filter(isActive);
  const dependents = ({ state }: Known): Known[] => active.filter((other) => other.state.needs.includes(state.name));
  const doomed = new Set(chosen);
  // Their supervisor would have stopped the groups that it started for them.
  for (const { state } of doomed) {
    for (const other of active) {
      const isNeeded = state.needs.includes(other.state.name) && other.state.supervisor.pid === state.supervisor.pid;
      if (isNeeded && !isSupervised(other)) doomed.add(other);
    }
  }
  const runs = orderByNeeds(
    active.filter((run) => doomed.has(run)),
    dependents,
    () => {},
  );
  const seconds = runs.flatMap(({ state }) => state.services.map(({ stop }) => 2 * stop.timeout + MARGIN_SECONDS));
  const patienceMs = seconds.reduce((sum, one) => sum + one, MARGIN_SECONDS) * 1000;
  if (runs.length === 0) inform("nothing is running");
  for (const run of runs) {
    if (isSupervised(reread(run))) await stopSupervised(run as Known, patienceMs);
    if (readRuns(run.folder).some(hasLeftovers)) await cleanUp(run, patienceMs);
    inform(`\`${run.state.name}\` has stopped`);
  }
  // A group that was started only for these goes with them, and then so does their supervisor.
  for (const { state } of runs) {
    const companions = (): Run[] =>
      active
        .filter((other) => other.state.supervisor.pid === state.supervisor.pid)
        .map(reread)
        .filter(isSupervised);
    await pollUntil(() => companions().every((other) => other.state?.phase !== "stopping"), patienceMs);
    if (companions().length === 0) await pollUntil(() => !isAlive(state.supervisor), EXIT_MS);
  }
}
