import { relative } from "node:path";
import { DEFAULT_READY_SECONDS } from "../../config/services.ts";
import { OWN_FOLDER, STARTER } from "../../environment/command-files.ts";
import { passwordsAmong } from "../../host/password.ts";
import { FileWatcher } from "../../jobs/watcher.ts";
import { call, quote } from "../../shell/quote.ts";
import { Family } from "../family.ts";
import type { Order } from "../protocol.ts";
import { isLive, type Progress, type ServiceRecord } from "../records.ts";
import { type Addresses, addressesOf, portInUse } from "./addresses.ts";
import { Attempt, cannotRun, type Fault } from "./attempt.ts";
import { type Child, type Launch, startChild } from "./child.ts";
import type { CommandResult, CommandRuns } from "./command-runs.ts";
import { Output, type OutputListener } from "./output.ts";
import { stopService } from "./stop.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** The pause before a restart doubles. One that was never ready within its timeout has failed under every policy. */
const BACK_OFF_MS = { first: 250, longest: 30_000 };
/** A service that was ready for this long starts its back-off afresh. */
const STABLE_MS = 10_000;
const MAX_RETRIES = 5;
/** The watcher has told of a change after this long. */
const WATCHER_DELAY_MS = 250;
const MAX_COMMAND_ROUNDS = 3;

/** What the services of one supervisor share. */
export interface Supervision {
  changes: ChangeNotifier;
  commandRuns: CommandRuns;
  onOutput: OutputListener;
  /** Called after each change of a record. */
  onChange(service: Service): void;
}

/** One service, from its start through its restarts until nothing of it is left. */
export class Service {
  readonly output: Output;
  readonly progress: Progress = { phase: "waiting", needsStopping: false, wasReady: false, restarts: 0, ports: [] };
  /** Set once it is to stop. It holds when those that must stop before it have done so. */
  mayStop?: () => boolean;
  /** The user has asked not to wait for its end. */
  isUrgent = false;
  /** It has failed or ended, and a change of its files will start it again. */
  awaitsChange = false;
  attempt?: Attempt;
  private readonly launch: Launch;
  private askedAt: number = performance.now();
  private hasChanged = false;
  private isReloading = false;

  constructor(
    readonly order: Order,
    private readonly supervision: Supervision,
  ) {
    const { bash, environment, definition, variables, repairs } = order;
    this.output = new Output(order, supervision.onOutput, passwordsAmong(variables));
    this.launch = {
      shell: [bash],
      ownVariables: definition.variablesFile && `${environment}/${OWN_FOLDER}/${definition.variablesFile}`,
      setup: definition.setup,
      variables,
      repairs,
      family: new Family(crypto.randomUUID()),
      take: (bytes) => this.output.take(bytes),
      hasPrinted: () => this.output.hasPrintedAwaited,
    };
  }

  get record(): ServiceRecord {
    const { definition, variables, repairs, ...identity } = this.order;
    const { key, needs, setup, stop, oneshot, variablesFile } = definition;
    const { mark, known: processes } = this.launch.family;
    const forStopping = { setup, stop, variablesFile, mark, processes, isStopping: !!this.mayStop };
    return { ...identity, key, needs, oneshot, ...forStopping, ...this.progress };
  }

  get isOver(): boolean {
    return !isLive(this.progress);
  }

  /** Whether those who need it can go ahead. One that restarts after doing its work well counts. */
  get isUp(): boolean {
    const { phase, wasReady, fault } = this.progress;
    return phase === "finished" || (wasReady && !fault && !this.isOver && !this.mayStop && !this.isReloading);
  }

  /** `mayStart` gives undefined while it has to wait, and false once it never can. */
  async run(mayStart: () => boolean | undefined): Promise<void> {
    let fault: Fault | undefined;
    let watcher: FileWatcher | undefined;
    try {
      await this.waitFor(() => mayStart() !== undefined);
      if (!mayStart()) this.mayStop ??= () => true;
      watcher = this.watchFiles();
      fault = await this.runUntilStopped(() => watcher?.acceptChanges());
    } catch (error) {
      fault = cannotRun(error);
      await this.stopProcesses(false);
    }
    watcher?.close();
    if (this.progress.needsStopping) fault ??= { reason: "has a process that cannot be killed" };
    const phase = fault ? "failed" : this.mayStop ? "stopped" : "finished";
    this.output.note(fault?.reason ?? phase);
    this.output.close();
    this.report({ phase, ...fault, wasReady: this.progress.wasReady || phase === "finished" });
  }

  private report(progress: Partial<Progress>): void {
    // A check's URL or its last words may hold a password, and these texts are shown and stored.
    for (const key of ["reason", "fault", "url"] as const)
      if (progress[key]) progress[key] = this.output.masked(progress[key]);
    Object.assign(this.progress, progress);
    if (progress.phase === "ready") this.isReloading = false;
    this.supervision.onChange(this);
  }

  private isInterrupted(): boolean {
    return !!this.mayStop || this.hasChanged;
  }

  private waitFor(holds: () => boolean, ms?: number): Promise<boolean> {
    return this.supervision.changes.until(() => this.isInterrupted() || holds(), ms);
  }

  private watchFiles(): FileWatcher | undefined {
    const { root, dataFolder, definition } = this.order;
    if (definition.watch.length === 0 || this.mayStop) return undefined;
    const onChange = (): void => {
      this.askedAt = performance.now();
      // Its commands may be what changed them, so those are not cut short.
      if (this.progress.phase === "waiting") return;
      [this.hasChanged, this.isReloading] = [true, true];
      this.supervision.changes.announce();
    };
    // The service itself writes to these.
    const files = { root, patterns: definition.watch, except: [[relative(root, dataFolder), "**/__pycache__"]] };
    return new FileWatcher([files], onChange, (error) =>
      this.output.note(`no longer watched: ${(error as Error).message}`),
    );
  }

  private async runUntilStopped(acceptChanges: () => void): Promise<Fault | undefined> {
    while (!this.mayStop) {
      [this.hasChanged, this.awaitsChange] = [false, false];
      let fault = await this.runCommandsUntilSettled();
      acceptChanges();
      fault ??= await this.keepRunning();
      if (!this.isInterrupted()) {
        // A slip in a saved file must not take the whole stack down.
        if (this.order.definition.watch.length === 0 || !this.progress.wasReady) return fault;
        this.awaitsChange = true;
        const news = `${fault?.reason ?? "finished"}, and waits for a change of its files`;
        this.output.note(news);
        this.report({ phase: "restarting", fault: news });
        await this.waitFor(() => false);
      }
      if (this.mayStop) break;
      this.output.note("its files have changed; restarting");
      this.report({ phase: "waiting", restarts: this.progress.restarts + 1 });
    }
    return undefined;
  }

  /** A file that is saved while they run needs another round. One that they rewrite each time must not loop. */
  private async runCommandsUntilSettled(): Promise<Fault | undefined> {
    const { commands, watch } = this.order.definition;
    for (let round = 1; ; round++) {
      const { askedAt } = this;
      const fault = await this.runCommands();
      if (commands.length > 0 && watch.length > 0) await this.waitFor(() => false, WATCHER_DELAY_MS);
      if (this.askedAt === askedAt || round === MAX_COMMAND_ROUNDS) return fault;
    }
  }

  private async runCommands(): Promise<Fault | undefined> {
    const { root, environment, definition } = this.order;
    for (const name of definition.commands) {
      const run = (): Promise<CommandResult | undefined> => this.runCommand(name);
      const key = `${root} ${environment} ${name}`;
      const result = await this.supervision.commandRuns.share(key, this.askedAt, run, () => this.isInterrupted());
      if (!result || result.fault) return result?.fault;
    }
    return undefined;
  }

  private async runCommand(name: string): Promise<CommandResult | undefined> {
    this.output.note(`running ${name}`);
    this.report({ needsStopping: true });
    const inRoot = { ...this.launch, ownVariables: undefined, setup: call("_devshell_expand", "r") };
    const { environment } = this.order;
    const argv = [`${environment}/${STARTER}`, "run-graph", "--dependency", "--", environment, name];
    const child = startChild(`exec ${argv.map(quote).join(" ")}`, inRoot);
    const ending = this.supervision.changes.watch(child.ended);
    await this.waitFor(() => !!ending());
    const exit = ending()?.value;
    await this.stopProcesses(false, child);
    const fault = { reason: `needs the command \`${name}\`, which ${exit?.how}` };
    return exit && (exit.succeeded ? {} : { fault });
  }

  private async findAddresses(): Promise<Addresses | Fault | undefined> {
    if (this.isInterrupted()) return undefined;
    const found = this.supervision.changes.watch(addressesOf(this.order.definition, this.launch).catch(cannotRun));
    await this.waitFor(() => !!found());
    if (!found()) await this.stopProcesses(false);
    return found()?.value;
  }

  /** Returns why it failed for good, if it did. */
  private async keepRunning(): Promise<Fault | undefined> {
    const { root, definition } = this.order;
    const { restart, ready, oneshot } = definition;
    const addresses = await this.findAddresses();
    if (!addresses || "reason" in addresses) return addresses;
    const timeoutMs = oneshot ? Number.POSITIVE_INFINITY : (ready?.timeout ?? DEFAULT_READY_SECONDS) * 1000;
    const firstDeadline = performance.now() + timeoutMs;
    let earlier: Fault | undefined;
    for (let retries = 0, isFirst = true; !this.isInterrupted(); retries++, isFirst = false) {
      this.attempt = undefined;
      const held = await portInUse(addresses, this.launch, root);
      // No restart would free the port.
      if (held && isFirst) return held;
      const fault =
        held ?? (await this.runOnce(addresses, this.progress.wasReady ? performance.now() + timeoutMs : firstDeadline));
      if (this.isInterrupted()) break;
      if (restart === "no" || (restart === "on-failure" && !fault)) return fault;
      const readySince = (this.attempt as Attempt | undefined)?.readySince;
      if (readySince !== undefined && performance.now() - readySince > STABLE_MS) retries = 0;
      if (restart === "on-failure" && retries === MAX_RETRIES)
        return { ...fault, reason: `${fault?.reason}, after ${MAX_RETRIES} restarts in a row` };
      const pause = Math.min(BACK_OFF_MS.first * 2 ** retries, BACK_OFF_MS.longest);
      if (!this.progress.wasReady && performance.now() + pause > firstDeadline) {
        // The deadline can cut the last start short of the failure that explains it.
        const isOther = fault && earlier && fault.reason !== earlier.reason;
        return isOther ? { reason: `${fault.reason}; before that it ${earlier?.reason}` } : fault;
      }
      earlier = fault;
      this.output.note(`${fault?.reason ?? "finished"}; restarting in ${pause / 1000} s`);
      this.report({ phase: "restarting", restarts: this.progress.restarts + 1, fault: fault?.reason });
      await this.waitFor(() => false, pause);
    }
    return undefined;
  }

  private async runOnce(addresses: Addresses, deadline: number): Promise<Fault | undefined> {
    if (this.isInterrupted()) return undefined;
    const { output, launch, order, supervision } = this;
    const { ports, url, loginVariable } = addresses;
    // Stored first, so that the mark finds the process if the supervisor dies in the next moment.
    this.report({ phase: "starting", needsStopping: true, ports, url, loginVariable });
    const attempt = new Attempt({
      ...{ root: order.root, definition: order.definition, launch, addresses, output, changes: supervision.changes },
      isInterrupted: () => this.isInterrupted(),
      report: (progress) => this.report(progress),
    });
    this.attempt = attempt;
    const fault = await attempt.run(deadline);
    if (!fault && !this.isInterrupted() && launch.family.members().length > 0)
      output.note("its command has ended, so what it left in the background is stopped");
    if (this.mayStop) await supervision.changes.until(() => this.isUrgent || !!this.mayStop?.());
    this.report({ phase: "stopping", fault: fault?.reason });
    await this.stopProcesses(attempt.needsStopCommand, attempt.child);
    return fault;
  }

  private async stopProcesses(withCommand: boolean, child?: Child): Promise<void> {
    const { output, launch } = this;
    const { stop } = this.order.definition;
    const isGone = await stopService(
      { ...stop, command: withCommand ? stop.command : undefined },
      { launch, changes: this.supervision.changes, isUrgent: () => this.isUrgent, note: (text) => output.note(text) },
    );
    await child?.close();
    output.finishLine();
    Object.assign(this.progress, { needsStopping: !isGone, pid: undefined });
  }
}
