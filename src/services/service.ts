import { DEFAULT_READY_SECONDS, type Probe, type ServiceDefinition } from "../extras/services/definition.ts";
import { isAlive } from "../host/process-table.ts";
import type { Problem } from "../ui/errors.ts";
import {
  type Addresses,
  addressesOf,
  type Obstacle,
  portInUse,
  portLost,
  serverLeft,
  UNKNOWN_DAEMON,
} from "./addresses.ts";
import { type Child, type ChildExit, type Launch, startChild } from "./child.ts";
import { Family } from "./family.ts";
import type { Output } from "./output.ts";
import { ask, describeProbe, localPortOf } from "./probes.ts";
import { type Site, serviceFingerprint } from "./site.ts";
import type { ServicePhase, ServiceState } from "./state.ts";
import { stopService } from "./stop.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** A service that fails at once must not pass for ready, even where another program answers its check. */
const SETTLE_MS = 250;
const PROBE_PAUSE_MS = { first: 50, longest: 500 };
/** The pause before a restart doubles. One that was never ready within its timeout has failed under every policy. */
const BACK_OFF_MS = { first: 250, longest: 30_000 };
/** A service that was ready for this long starts its back-off afresh. */
const STABLE_MS = 10_000;
const MAX_RETRIES = 5;
const DAEMON_POLL_MS = 1000;
const DRAIN_MS = 1000;

export interface Surroundings extends Pick<Launch, "variables" | "repairs"> {
  site: Site;
  logFile: string;
  output: Output;
  changes: ChangeNotifier;
  isUrgent(): boolean;
  /** Called after each change of `state`. */
  onChange(): void;
}

export function failureOf(group: string, { name, reason, help }: ServiceState, lastWords?: string): Problem {
  return {
    message: `the service \`${name}\` ${reason}`,
    detail: lastWords,
    help: help ?? `\`devshell services logs ${group} ${name}\` shows its log`,
  };
}

/** One service, from its start through its restarts until nothing of it is left. */
export class Service {
  /** It has been ready at least once, so those that depend on it may start. */
  wasReady = false;
  isOver: boolean;
  private readonly launch: Launch;
  private readonly progress: Pick<
    ServiceState,
    "phase" | "needsStopping" | "pid" | "restarts" | "reason" | "help" | "fault"
  >;
  private readonly fingerprint?: string;
  private addresses: Addresses = { ports: [] };
  private stopRequested = false;
  private readySince?: number;

  constructor(
    readonly definition: ServiceDefinition,
    readonly around: Surroundings,
    /** False for one that only has its place in the group. */
    isToRun: boolean,
  ) {
    const { site, variables, repairs, output, logFile } = around;
    const family = new Family(crypto.randomUUID());
    const read = output.read.bind(output);
    this.launch = {
      shell: [site.bash],
      setup: definition.setup,
      variables,
      repairs,
      family,
      read,
      pipeBeside: logFile,
    };
    this.progress = { phase: isToRun ? "waiting" : "stopped", needsStopping: false, restarts: 0 };
    this.isOver = !isToRun;
    this.fingerprint = serviceFingerprint(definition, site);
  }

  get state(): ServiceState {
    const { key, name, setup, stop, needs, needsGroups } = this.definition;
    const { use, environment } = this.around.site;
    const { mark, known: processes } = this.launch.family;
    const { wasReady, fingerprint, progress } = this;
    return {
      key,
      name,
      setup,
      stop,
      needs,
      needsGroups,
      use,
      environment,
      fingerprint,
      mark,
      processes,
      wasReady,
      ...progress,
    };
  }

  requestStop(): void {
    this.stopRequested = true;
    this.around.changes.announce();
  }

  async run({ mayStart, isHopeless }: Record<"mayStart" | "isHopeless", () => boolean>): Promise<void> {
    let reason: string | undefined;
    try {
      await this.waitFor(() => mayStart() || isHopeless());
      if (isHopeless()) this.stopRequested = true;
      reason = (await this.findPorts()) ?? (await this.keepRunning());
    } catch (error) {
      reason = `cannot run: ${(error as Error).message}`;
      await this.stopProcesses(false);
    }
    const phase = reason ? "failed" : this.stopRequested ? "stopped" : "finished";
    if (phase === "finished") this.wasReady = true;
    this.around.output.note(reason ?? phase);
    this.around.output.close();
    this.isOver = true;
    this.enter(phase, { reason });
  }

  /** Notes the help, and gives the reason. */
  private blockedBy(obstacle: Obstacle | undefined): string | undefined {
    this.progress.help = obstacle?.help;
    return obstacle?.reason;
  }

  /** Returns why it cannot start, if so. No restart would mend that. */
  private async findPorts(): Promise<string | undefined> {
    const found = this.around.changes.watch(
      this.stopRequested ? Promise.resolve(undefined) : addressesOf(this.definition, this.launch),
    );
    await this.waitFor(() => !!found());
    const addresses = found()?.value;
    if (!addresses) await this.stopProcesses(false);
    else if ("reason" in addresses) return this.blockedBy(addresses);
    else this.addresses = addresses;
    return this.heldPort();
  }

  private async heldPort(): Promise<string | undefined> {
    return this.blockedBy(await portInUse(this.addresses, this.launch, this.around.site.root));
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
    const { restart, ready, oneshot } = this.definition;
    const seconds = oneshot ? Number.POSITIVE_INFINITY : (ready?.timeout ?? DEFAULT_READY_SECONDS);
    const firstDeadline = performance.now() + seconds * 1000;
    let earlierFault: string | undefined;
    for (let retries = 0; !this.stopRequested; retries++) {
      const held = this.progress.restarts > 0 ? await this.heldPort() : undefined;
      const fault = held ?? (await this.attempt(this.wasReady ? performance.now() + seconds * 1000 : firstDeadline));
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
      this.enter("restarting", { restarts: this.progress.restarts + 1, fault });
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
    const { family } = this.launch;
    family.expectsDaemon = false;
    const watched = changes.watch(
      child.ended.then((how) => {
        family.expectsDaemon = how.succeeded && !this.stopRequested;
        return how;
      }),
    );
    const ending = (): ChildExit | undefined => watched()?.value;
    let fault = await (this.definition.oneshot ? this.finishJob(ending) : this.becomeReady(ending, deadline));
    if (!fault && !this.stopRequested && !this.definition.oneshot) {
      output.note("ready");
      [this.wasReady, this.readySince] = [true, performance.now()];
      family.members();
      this.enter("ready", { fault: undefined });
      fault = await this.stayUp(ending);
    }
    if (!fault && !this.stopRequested && family.members().length > 0)
      output.note("its command has ended, so what it left in the background is stopped");
    this.progress.fault = fault;
    // After a start that failed, the stop command could stop something that we never started.
    await this.stopProcesses(this.readySince !== undefined || ending()?.succeeded !== false, child);
    return fault;
  }

  private async finishJob(ending: () => ChildExit | undefined): Promise<string | undefined> {
    await this.waitFor(() => !!ending());
    return ending()?.succeeded ? undefined : ending()?.how;
  }

  /** Whether something is left to call the service after its command has ended well. */
  private hasDaemonised(): boolean {
    return this.definition.stop.command !== undefined || this.launch.family.members().length > 0;
  }

  private async becomeReady(ending: () => ChildExit | undefined, deadline: number): Promise<string | undefined> {
    const { probe } = this.addresses;
    const hasFailed = (): boolean => ending()?.succeeded === false;
    await this.waitFor(() => !!ending(), Math.min(SETTLE_MS, (deadline - performance.now()) / 2));
    let objection = "no answer";
    for (let pause = PROBE_PAUSE_MS.first; probe; pause = Math.min(pause * 1.5, PROBE_PAUSE_MS.longest)) {
      if (this.stopRequested || hasFailed()) break;
      if (performance.now() >= deadline)
        return `was not ready after ${this.definition.ready?.timeout} s (${describeProbe(probe)}: ${objection})`;
      const isGone = ending() && !this.hasDaemonised();
      const answer = await this.probe(probe, hasFailed, deadline);
      if (answer && answer.value === undefined) {
        if (isGone && localPortOf(probe)) return this.blockedBy(UNKNOWN_DAEMON);
        break;
      }
      objection = answer?.value ?? objection;
      if (isGone) return `ended before it was ready (${describeProbe(probe)}: ${objection})`;
      await this.waitFor(hasFailed, Math.min(pause, deadline - performance.now()));
    }
    if (this.stopRequested) return undefined;
    return this.blockedBy(portLost(this.addresses, this.around.site.root)) ?? (hasFailed() ? ending()?.how : undefined);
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

  private async stayUp(ending: () => ChildExit | undefined): Promise<string | undefined> {
    await this.waitFor(() => !!ending());
    if (!ending()?.succeeded) return ending()?.how;
    const { family } = this.launch;
    const { stop, restart } = this.definition;
    // `always` is for a command that should run again, not for what it leaves behind, unless that is the server itself.
    const runsAgain = restart === "always" && stop.command === undefined;
    if (runsAgain && !(this.hasDaemonised() && (await serverLeft(this.addresses, this.launch)))) return undefined;
    while (!this.stopRequested && this.hasDaemonised()) {
      const [daemon] = family.known;
      this.enter("ready", { pid: daemon?.pid });
      if (!daemon) await this.waitFor(() => false);
      else while (!this.stopRequested && isAlive(daemon)) await this.waitFor(() => false, DAEMON_POLL_MS);
      family.members();
    }
    return this.stopRequested ? undefined : this.blockedBy(await serverLeft(this.addresses, this.launch));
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
