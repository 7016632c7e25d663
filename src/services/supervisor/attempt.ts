// One run of a service's command: from its start, through its check, until nothing of it is left.

import type { Probe } from "../../config/services.ts";
import { isAlive } from "../../host/process/table.ts";
import type { PlannedService } from "../../plan/services.ts";
import type { Progress } from "../records.ts";
import { type Addresses, type Obstacle, portLost, serverLeft, UNKNOWN_DAEMON } from "./addresses.ts";
import { type Child, type ChildExit, type Launch, startChild, startOnTerminal } from "./child.ts";
import type { Output } from "./output.ts";
import { ask, describeProbe, localPortOf } from "./probes.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** A service that fails at once must not pass for ready, even where another program answers its check. */
const SETTLE_MS = 250;
const PROBE_PAUSE_MS = { first: 50, longest: 500 };
const DAEMON_POLL_MS = 1000;

/** What an attempt needs of its service. */
export interface AttemptOwner {
  root: string;
  definition: PlannedService;
  launch: Launch;
  addresses: Addresses;
  output: Output;
  changes: ChangeNotifier;
  /** It is to stop, or to restart after a change of its files. */
  isInterrupted(): boolean;
  report(progress: Partial<Progress>): void;
}

/** What went wrong. Its reason completes "the service `x` …". */
export type Fault = Pick<Obstacle, "reason"> & Partial<Obstacle>;

export function cannotRun(error: unknown): Fault {
  return { reason: `cannot run: ${(error as Error).message}` };
}

export class Attempt {
  readonly child: Child;
  readySince?: number;
  private ending?: ChildExit;

  constructor(private readonly owner: AttemptOwner) {
    const { definition, launch, output, changes } = owner;
    const probe = definition.ready?.probe;
    output.waitFor(probe && "log" in probe ? probe.log : undefined);
    launch.family.expectsDaemon = false;
    this.child = (definition.oneshot ? startChild : startOnTerminal)(definition.command, launch);
    this.child.ended.then((ending) => {
      this.ending = ending;
      launch.family.expectsDaemon = ending.succeeded && !owner.isInterrupted();
      changes.announce();
    });
  }

  /** After a start that failed, the stop command could stop something that we never started. */
  get needsStopCommand(): boolean {
    return this.readySince !== undefined || !this.hasFailed();
  }

  /** Returns once it has ended or is interrupted. */
  async run(deadline: number): Promise<Fault | undefined> {
    const { definition, output, launch, report, isInterrupted } = this.owner;
    const pid = await this.child.commandPid;
    output.note(`started, pid ${pid}`);
    report({ pid });
    if (definition.oneshot) return this.untilEnded();
    const fault = await this.becomeReady(deadline);
    if (fault || isInterrupted()) return fault;
    output.note("ready");
    this.readySince = performance.now();
    launch.family.members();
    report({ phase: "ready", wasReady: true, fault: undefined });
    return (await this.untilEnded()) ?? (isInterrupted() ? undefined : this.followDaemon());
  }

  private hasFailed(): boolean {
    return this.ending?.succeeded === false;
  }

  private get failure(): Fault | undefined {
    return this.ending && !this.ending.succeeded ? { reason: this.ending.how } : undefined;
  }

  private waitFor(holds: () => boolean, ms?: number): Promise<boolean> {
    return this.owner.changes.until(() => this.owner.isInterrupted() || holds(), ms);
  }

  private async untilEnded(): Promise<Fault | undefined> {
    await this.waitFor(() => !!this.ending);
    return this.failure;
  }

  /** Whether something is left to call the service after its command has ended well. */
  private hasDaemonised(): boolean {
    return this.owner.definition.stop.command !== undefined || this.owner.launch.family.members().length > 0;
  }

  private async becomeReady(deadline: number): Promise<Fault | undefined> {
    const { addresses, definition, isInterrupted, root, output } = this.owner;
    const { probe } = addresses;
    await this.waitFor(() => !!this.ending, Math.min(SETTLE_MS, (deadline - performance.now()) / 2));
    let objection = "no answer";
    for (let pause = PROBE_PAUSE_MS.first; probe; pause = Math.min(pause * 1.5, PROBE_PAUSE_MS.longest)) {
      if (isInterrupted() || this.hasFailed()) break;
      if (performance.now() >= deadline)
        return { reason: `was not ready after ${definition.ready?.timeout} s (${describeProbe(probe)}: ${objection})` };
      const isGone = this.ending && !this.hasDaemonised();
      // Its last words may still be on their way.
      if (isGone && "log" in probe) await Bun.sleep(PROBE_PAUSE_MS.first).then(() => output.finishLine());
      const answer = await this.probe(probe, deadline);
      if (answer && answer.value === undefined) {
        if (isGone && localPortOf(probe)) return UNKNOWN_DAEMON;
        break;
      }
      objection = answer?.value ?? objection;
      if (isGone) return { reason: `ended before it was ready (${describeProbe(probe)}: ${objection})` };
      await this.waitFor(() => this.hasFailed(), Math.min(pause, deadline - performance.now()));
    }
    return isInterrupted() ? undefined : (portLost(addresses, root) ?? this.failure);
  }

  private async probe(probe: Probe, deadline: number): Promise<{ value: string | undefined } | undefined> {
    const asking = new AbortController();
    const answer = this.owner.changes.watch(ask(probe, this.owner.launch, asking.signal));
    await this.waitFor(() => !!answer() || this.hasFailed(), deadline - performance.now());
    asking.abort();
    return answer();
  }

  private async followDaemon(): Promise<Fault | undefined> {
    const { launch, addresses, definition, isInterrupted, report } = this.owner;
    // `always` is for a command that should run again, not for what it leaves behind, unless that is the server itself.
    const runsAgain = definition.restart === "always" && definition.stop.command === undefined;
    if (runsAgain && !(this.hasDaemonised() && (await serverLeft(addresses, launch)))) return undefined;
    while (!isInterrupted() && this.hasDaemonised()) {
      const [daemon] = launch.family.members();
      report({ pid: daemon?.pid });
      if (daemon) while (!isInterrupted() && isAlive(daemon)) await this.waitFor(() => false, DAEMON_POLL_MS);
      else if (definition.stop.command !== undefined) await this.waitFor(() => false);
    }
    return isInterrupted() ? undefined : serverLeft(addresses, launch);
  }
}
