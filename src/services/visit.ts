import { DEFAULT_READY_SECONDS } from "../extras/services/definition.ts";
import type { Variables } from "../host/environment.ts";
import { rawStrings } from "../host/exec.ts";
import { quoteBytes } from "../shell/quote.ts";
import type { Problem } from "../ui/errors.ts";
import { ANSWER_MS, startedByEarlierRelease, stopServices } from "./down.ts";
import type { Supervision } from "./group.ts";
import { logPath } from "./log-file.ts";
import { lastWords, showLogs } from "./logs.ts";
import { askToStart, type Selected } from "./requests.ts";
import { groupsNeededFor } from "./selection.ts";
import { failureOf } from "./service.ts";
import { hasEnded, isLive, isSupervised, isUp, type Run, readRun, type ServiceState, takesRequests } from "./state.ts";

const POLL_MS = 50;
/** Lets the supervisor's own verdict on a timeout come first. */
const MARGIN_SECONDS = 2;

function variableRepairs(): string {
  const damaged = rawStrings("environ").filter((raw) => /^[A-Za-z_]\w*=.*\ufffd/s.test(raw.toString()));
  return damaged.map((raw) => `export ${quoteBytes(raw)}\n`).join("");
}

/** Uses a group that another supervisor runs: asks that one to start what is missing, and waits until all is ready. */
export class Visit {
  isReady = false;
  isOver = false;
  problems: Problem[] = [];
  readonly name: string;
  readonly needs: string[];
  /** The services that run because we asked. */
  private started: string[] = [];
  private isCancelled = false;
  private readonly unreadySince: Map<string, number> = new Map();

  constructor(
    private readonly selected: Selected,
    private current: Required<Run>,
    private readonly supervision: Supervision,
  ) {
    this.name = selected.definition.name;
    this.needs = groupsNeededFor(selected);
  }

  get pid(): number {
    return this.current.state.supervisor.pid;
  }

  get missing(): string[] {
    const { names, again } = this.selected;
    return names.filter((name) => {
      const service = this.stateOf(name);
      return !service || !(isLive(service) || (service.phase === "finished" && !again.includes(name)));
    });
  }

  cancel(): void {
    this.isCancelled = true;
    this.supervision.changes.announce();
  }

  /** In the foreground it goes on to show the output of what it has started, and stops that when cancelled. */
  async run(): Promise<void> {
    const { changes, screen, isReady } = this.supervision;
    const isBetweenStates = (): boolean => this.selected.names.some((name) => this.stateOf(name)?.phase === "stopping");
    while (isBetweenStates() && (await this.next()));
    const { missing } = this;
    if (missing.length > 0) await changes.until(() => this.isCancelled || this.needs.every(isReady));
    const isShown = !!screen && missing.length > 0;
    const goesOn = (): boolean => !this.isOver;
    const shown = isShown && showLogs([this.current], { names: missing, lines: 0, goesOn });
    if (missing.length > 0 && !this.isCancelled) await this.ask(missing);
    while (this.problems.length === 0 && !this.judge() && (await this.next()));
    changes.announce();
    if (isShown) {
      while (this.problems.length === 0 && this.startedStates.some(isLive) && (await this.next()));
      if (this.problems.length === 0) this.problems = this.failures(this.startedStates);
      if (isSupervised(this.current)) await stopServices(this.current, this.started);
    }
    this.isOver = true;
    await shown;
    changes.announce();
  }

  private get startedStates(): ServiceState[] {
    return hasEnded(this.current.state) || isSupervised(this.current)
      ? this.started.flatMap((name) => this.stateOf(name) ?? [])
      : [];
  }

  private stateOf(name: string): ServiceState | undefined {
    return this.current.state.services.find((service) => service.name === name);
  }

  private reread(): void {
    const { folder, number, state } = this.current;
    this.current = { folder, number, state: readRun(folder, number).state ?? { ...state, phase: "stopped" } };
  }

  /** Reads the state again after a moment. False once there is nothing more to wait for. */
  private async next(): Promise<boolean> {
    const wasSupervised = isSupervised(this.current) as boolean;
    await Bun.sleep(POLL_MS);
    this.reread();
    return wasSupervised && !this.isCancelled;
  }

  private async ask(missing: string[]): Promise<void> {
    if (!takesRequests(this.current)) {
      this.problems = [startedByEarlierRelease(this.name)];
      return;
    }
    this.started = missing;
    const request = {
      ...this.selected,
      site: this.supervision.site,
      variables: process.env as Variables,
      repairs: variableRepairs(),
    };
    if (!(await askToStart(this.current, request, ANSWER_MS)))
      this.problems = [
        {
          message: `the supervisor of \`${this.name}\` does not answer`,
          help: `\`devshell services down ${this.name}\` ends it`,
        },
      ];
    this.reread();
  }

  private failures(services: ServiceState[]): Problem[] {
    const tail = (name: string): string | undefined =>
      this.supervision.screen ? undefined : lastWords(logPath(this.current.folder, name));
    return services.flatMap((service) =>
      service.reason ? [failureOf(this.name, service, service.help ? undefined : tail(service.name))] : [],
    );
  }

  /** A service that was ready once may restart for ever, so its supervisor never gives the verdict. */
  private overdue(service: ServiceState): ServiceState[] {
    const { name, fault, wasReady } = service;
    if (!wasReady || isUp(service)) return [];
    const seconds =
      this.selected.definition.services.find((each) => each.name === name)?.ready?.timeout ?? DEFAULT_READY_SECONDS;
    const since = this.unreadySince.get(name) ?? performance.now();
    this.unreadySince.set(name, since);
    return performance.now() - since > (seconds + MARGIN_SECONDS) * 1000
      ? [{ ...service, reason: `keeps restarting: it ${fault}` }]
      : [];
  }

  /** Returns whether the outcome is known. */
  private judge(): boolean {
    const services = this.selected.names.flatMap((name) => this.stateOf(name) ?? []);
    const { state } = this.current;
    const goesOn = (isSupervised(this.current) as boolean) && state.phase !== "stopping";
    const isWhole = services.length === this.selected.names.length;
    this.isReady = isWhole && services.every((service) => (goesOn ? isUp(service) : service.phase === "finished"));
    if (this.isReady) return true;
    this.problems = this.failures(
      goesOn ? [...services, ...services.flatMap((service) => this.overdue(service))] : state.services,
    );
    if (this.problems.length === 0 && (!goesOn || !isWhole || services.some(({ phase }) => phase === "stopped")))
      this.problems = [
        {
          message: `\`${this.name}\` was stopped before it was ready`,
          help: `\`devshell services logs ${this.name}\` shows its log`,
        },
      ];
    return this.problems.length > 0;
  }
}
