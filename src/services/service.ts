import { DEFAULT_READY_SECONDS, type Probe, type ServiceDefinition } from "../extras/services/definition.ts";
import { isAlive } from "../host/process-table.ts";
import { type Child, type Ending, type Launch, startChild } from "./child.ts";
import { Family } from "./family.ts";
import type { Output } from "./output.ts";
import { ask, describeProbe } from "./probes.ts";
import type { ServicePhase, ServiceState } from "./state.ts";
import { stopService } from "./stop.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** A service that fails at once must not pass for ready, even where another program answers its check. */
const SETTLE_MS = 250;
const PROBE_PAUSE_MS = { first: 50, longest: 500 };
const BACK_OFF_MS = { first: 250, longest: 30_000 };
/** A service that was ready for this long starts its back-off afresh. */
const STABLE_MS = 10_000;
const MAX_RETRIES = 5;
const DAEMON_POLL_MS = 1000;
const DRAIN_MS = 1000;

export interface Surroundings {
  bash: string;
  logFile: string;
  output: Output;
  changes: ChangeNotifier;
  isUrgent(): boolean;
  /** Called after each change of `state`. */
  onChange(): void;
}

/** One service, from its start through its restarts until nothing of it is left. */
export class Service {
  /** It has been ready at least once, so those that depend on it may start. */
  wasReady = false;
  isOver = false;
  private readonly launch: Launch;
  private readonly progress: Pick<ServiceState, "phase" | "needsStopping" | "pid" | "restarts" | "reason">;
  private stopRequested = false;
  private readySince?: number;

  constructor(
    readonly definition: ServiceDefinition,
    readonly around: Surroundings,
  ) {
    const { bash, output, logFile } = around;
    const family = new Family(crypto.randomUUID());
    this.launch = {
      shell: [bash],
      setup: definition.setup,
      family,
      read: output.read.bind(output),
      pipeBeside: logFile,
    };
    this.progress = { phase: "waiting", needsStopping: false, restarts: 0 };
  }

  get state(): ServiceState {
    const { name, setup, stop } = this.definition;
    return { name, setup, stop, mark: this.launch.family.mark, processes: this.launch.family.known, ...this.progress };
  }

  requestStop(): void {
    this.stopRequested = true;
    this.around.changes.announce();
  }

  async run(mayStart: () => boolean): Promise<void> {
    let reason: string | undefined;
    try {
      await this.waitFor(mayStart);
      reason = await this.keepRunning();
    } catch (error) {
      reason = `cannot run: ${(error as Error).message}`;
      await this.stopProcesses(false);
    }
    const phase = reason ? "failed" : this.stopRequested ? "stopped" : "finished";
    this.around.output.note(reason ?? phase);
    this.isOver = true;
    this.enter(phase, { reason });
  }

  private enter(phase: ServicePhase, more: Partial<Service["progress"]> = {}): void {
    Object.assign(this.progress, { phase }, more);
    this.around.onChange();
  }

  private waitFor(holds: () => boolean, ms?: number): Promise<boolean> {
    return this.around.changes.until(() => this.stopRequested || holds(), ms);
  }

  /** Returns why it failed for good, if it did. */
  private async keepRunning(): Promise<string | undefined> {
    const { restart, ready } = this.definition;
    const seconds = ready?.timeout ?? DEFAULT_READY_SECONDS;
    const firstDeadline = performance.now() + seconds * 1000;
    let earlierFault: string | undefined;
    for (let retries = 0; !this.stopRequested; retries++) {
      const fault = await this.attempt(this.wasReady ? performance.now() + seconds * 1000 : firstDeadline);
      if (this.stopRequested) break;
      if (restart === "no" || (restart === "on-failure" && !fault)) return fault;
      if (performance.now() - (this.readySince ?? Number.POSITIVE_INFINITY) > STABLE_MS) retries = 0;
      if (restart === "on-failure" && retries === MAX_RETRIES)
        return `${fault}, after ${MAX_RETRIES} restarts in a row`;
      const pause = Math.min(BACK_OFF_MS.first * 2 ** retries, BACK_OFF_MS.longest);
      if (!this.wasReady && performance.now() + pause > firstDeadline) {
        // The deadline can cut the last start short of the failure that explains it.
        return fault && earlierFault && fault !== earlierFault ? `${fault}; before that it ${earlierFault}` : fault;
      }
      earlierFault = fault;
      this.around.output.note(`${fault ?? "finished"}; restarting in ${pause / 1000} s`);
      this.enter("restarting", { restarts: this.progress.restarts + 1 });
      await this.waitFor(() => false, pause);
    }
    return undefined;
  }

  /** Starts it once, and leaves nothing of it. Returns what went wrong, if anything did. */
  private async attempt(deadline: number): Promise<string | undefined> {
    const { output, changes } = this.around;
    this.readySince = undefined;
    // Stored first, so that the mark finds the process if the supervisor dies in the next moment.
    this.enter("starting", { needsStopping: true });
    const child = startChild(this.definition.command, this.launch);
    output.note(`started, pid ${child.pid}`);
    this.enter("starting", { pid: child.pid });
    const watched = changes.watch(child.ended);
    const ending = (): Ending | undefined => watched()?.value;
    let fault = await this.becomeReady(ending, deadline);
    if (!fault && !this.stopRequested) {
      output.note("ready");
      [this.wasReady, this.readySince] = [true, performance.now()];
      this.launch.family.members();
      this.enter("ready");
      fault = await this.stayUp(ending);
    }
    // After a start that failed, the stop command could stop something that we never started.
    await this.stopProcesses(this.readySince !== undefined || ending()?.succeeded !== false, child);
    return fault;
  }

  /** Whether something is left to call the service after its command has ended well. */
  private hasDaemonised(): boolean {
    return this.definition.stop.command !== undefined || this.launch.family.members().length > 0;
  }

  private async becomeReady(ending: () => Ending | undefined, deadline: number): Promise<string | undefined> {
    const { ready } = this.definition;
    const hasFailed = (): boolean => ending()?.succeeded === false;
    await this.waitFor(() => !!ending(), Math.min(SETTLE_MS, (deadline - performance.now()) / 2));
    let objection = "no answer";
    for (let pause = PROBE_PAUSE_MS.first; ready; pause = Math.min(pause * 1.5, PROBE_PAUSE_MS.longest)) {
      if (this.stopRequested || hasFailed()) break;
      if (performance.now() >= deadline)
        return `was not ready after ${ready.timeout} s (${describeProbe(ready.probe)}: ${objection})`;
      const isGone = ending() && !this.hasDaemonised();
      const answer = await this.probe(ready.probe, hasFailed, deadline);
      if (answer && answer.value === undefined) break;
      objection = answer?.value ?? objection;
      if (isGone) return `ended before it was ready (${describeProbe(ready.probe)}: ${objection})`;
      await this.waitFor(hasFailed, Math.min(pause, deadline - performance.now()));
    }
    return hasFailed() ? ending()?.how : undefined;
  }

  private async probe(
    probe: Probe,
    givesUp: () => boolean,
    deadline: number,
  ): Promise<{ value: string | undefined } | undefined> {
    const attempt = new AbortController();
    const answer = this.around.changes.watch(ask(probe, this.launch, attempt.signal));
    await this.waitFor(() => !!answer() || givesUp(), deadline - performance.now());
    attempt.abort();
    return answer();
  }

  private async stayUp(ending: () => Ending | undefined): Promise<string | undefined> {
    await this.waitFor(() => !!ending());
    if (!ending()?.succeeded) return ending()?.how;
    const { family } = this.launch;
    const { stop, restart } = this.definition;
    // `always` is for a command that should run again, not for what it leaves behind.
    if (restart === "always" && stop.command === undefined) return undefined;
    while (!this.stopRequested && this.hasDaemonised()) {
      const [daemon] = family.known;
      this.enter("ready", { pid: daemon?.pid });
      if (!daemon) await this.waitFor(() => false);
      else while (!this.stopRequested && isAlive(daemon)) await this.waitFor(() => false, DAEMON_POLL_MS);
      family.members();
    }
    return undefined;
  }

  private async stopProcesses(withCommand: boolean, child?: Child): Promise<void> {
    const { output, changes, isUrgent } = this.around;
    const { stop } = this.definition;
    this.enter("stopping");
    output.hurry(true);
    const how = { launch: this.launch, changes, isUrgent, note: output.note.bind(output) };
    const isGone = await stopService({ ...stop, command: withCommand ? stop.command : undefined }, how);
    const drained = changes.watch(child?.drained ?? Promise.resolve());
    await changes.until(() => !!drained(), DRAIN_MS);
    output.hurry(false);
    Object.assign(this.progress, { needsStopping: !isGone, pid: undefined });
  }
}
