import type { ServiceDefinition } from "../extras/services/definition.ts";
import type { Problem } from "../ui/errors.ts";
import { stopLeftovers } from "./leftovers.ts";
import { logPath } from "./log-file.ts";
import { Output } from "./output.ts";
import { isKept, pendingStarts, pendingStops, type Selected, type StartRequest } from "./requests.ts";
import type { Screen } from "./screen.ts";
import { groupsNeededFor } from "./selection.ts";
import { failureOf, Service } from "./service.ts";
import type { Site } from "./site.ts";
import { Claim, groupFolder, type Run, type RunState } from "./state.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** What the groups of one supervisor share. */
export interface Supervision {
  site: Site;
  changes: ChangeNotifier;
  /** Absent when detached. */
  screen?: Screen;
  labelOf(group: string, service: string): string;
  isReady(group: string): boolean;
  isUrgent(): boolean;
  tell(line: string): void;
}

/** One run of a group. */
export class Group {
  readonly name: string;
  readonly folder: string;
  /** The groups that any service of this run has needed. */
  readonly needs: Set<string>;
  shouldStop = false;
  isOver = false;
  /** True where the group ends because all of its services have ended by themselves. */
  hasRunOut = false;
  private services: Service[];
  /** Those that another process asked for. If one never gets ready, that process reports it and the rest go on. */
  private readonly added: WeakSet<Service> = new WeakSet();
  private claim?: Claim;
  private obstacle?: Problem;
  private takesRequests = false;

  constructor(
    private readonly selected: Selected,
    /** False for a group that runs only while another group or a command needs it. */
    private readonly wasAskedFor: boolean,
    private readonly supervision: Supervision,
  ) {
    const { definition, names } = selected;
    this.name = definition.name;
    this.folder = groupFolder(supervision.site.dataFolder, this.name);
    this.needs = new Set(groupsNeededFor(selected));
    this.services = definition.services.map((service) => this.serviceFor(service, names.includes(service.name)));
  }

  get isWanted(): boolean {
    return this.wasAskedFor || (!!this.claim && isKept(this.claim.run));
  }

  /** No service is still on its way to being ready. */
  get isReady(): boolean {
    return this.services.every(({ wasReady, isOver }) => wasReady || isOver) && this.problems.length === 0;
  }

  /** The services of the first start that were stopped before they were ready. */
  get cutShort(): string[] {
    return this.selected.names.filter((name) => !this.named(name)?.wasReady);
  }

  get isIdle(): boolean {
    return this.services.every(({ isOver }) => isOver);
  }

  get problems(): Problem[] {
    const failures = this.services.flatMap((service): Problem[] => {
      const { state, around, isOver, wasReady } = service;
      const unkillable = isOver && state.needsStopping ? "has a process that cannot be killed" : undefined;
      const reason = state.reason ?? unkillable;
      if (!reason || (this.added.has(service) && !wasReady && !this.hasRunOut)) return [];
      return [failureOf(this.name, { ...state, reason }, this.supervision.screen ? undefined : around.output.tail)];
    });
    return this.obstacle ? [this.obstacle, ...failures] : failures;
  }

  /** Takes the group, or gives the run that has it. */
  take(): Required<Run> | undefined {
    const taken = Claim.take(this.folder, this.state);
    if (!(taken instanceof Claim)) return taken;
    this.claim = taken;
    return undefined;
  }

  /** Gives the group back without having started it. */
  release(): void {
    this.isOver = true;
    this.claim?.save(this.state);
  }

  stop(obstacle?: Problem): void {
    if (this.shouldStop) return;
    [this.shouldStop, this.obstacle] = [true, obstacle];
    this.changed();
  }

  /** Ends a group that nothing needs any more, or that has nothing left to run. */
  retire(): void {
    if (!this.shouldStop) this.hasRunOut = this.isIdle;
    this.stop();
  }

  /** Acts on what other processes have done to its folder. */
  checkFolder(): void {
    const { claim } = this;
    if (!claim || this.isOver) return;
    claim.answerStopRequest(() => this.stop());
    if (this.shouldStop) return;
    if (!claim.isHeld) {
      this.stop({
        message: `\`${this.name}\` was stopped, as its folder ${this.folder} has gone`,
        help: "start it again",
      });
    } else if (this.takesRequests) {
      for (const { content, done } of pendingStops(claim.run)) this.stopService(this.named(content)).then(done);
      for (const { content, done } of pendingStarts(claim.run)) {
        if (content) this.startServices(content);
        done();
      }
    }
  }

  /** `mayStop` holds once no other group needs this one. */
  async run(mayStop: () => boolean): Promise<void> {
    const { changes, tell, isUrgent, isReady } = this.supervision;
    if (this.claim && !(await stopLeftovers(this.claim.run, tell, isUrgent)))
      this.stop({
        message: `an earlier run of \`${this.name}\` cannot be stopped`,
        help: "end the processes named above",
      });
    for (const service of this.services.filter(({ isOver }) => !isOver)) this.start(service, isReady);
    this.takesRequests = true;
    this.checkFolder();
    await changes.until(() => this.shouldStop || this.problems.length > 0);
    this.stop();
    await changes.until(mayStop);
    for (const service of this.services.toReversed()) await this.stopService(service);
    this.isOver = true;
    this.changed();
  }

  private named(name: string): Service | undefined {
    return this.services.find(({ definition }) => definition.name === name);
  }

  private serviceFor(definition: ServiceDefinition, isToRun: boolean, request?: StartRequest): Service {
    const { site, changes, screen, labelOf, isUrgent } = this.supervision;
    const logFile = logPath(this.folder, definition.name);
    const output = new Output(logFile, labelOf(this.name, definition.name), screen);
    const { variables, repairs } = request ?? {};
    const onChange = (): void => this.changed();
    return new Service(
      definition,
      { site: request?.site ?? site, variables, repairs, logFile, output, changes, isUrgent, onChange },
      isToRun,
    );
  }

  private start(service: Service, isGroupReady: (name: string) => boolean): void {
    const { needs, needsGroups } = service.definition;
    const siblings = needs.flatMap((name) => this.named(name) ?? []);
    service.run({
      mayStart: () => !this.shouldStop && siblings.every(({ wasReady }) => wasReady) && needsGroups.every(isGroupReady),
      isHopeless: () => siblings.some(({ isOver, wasReady }) => isOver && !wasReady),
    });
  }

  private async stopService(service: Service | undefined): Promise<void> {
    service?.requestStop();
    await this.supervision.changes.until(() => service?.isOver ?? true);
  }

  /** Whoever asks has waited for the other groups that these services need. */
  private startServices(request: StartRequest): void {
    const { definition, names, again } = request;
    const fresh: Service[] = [];
    const current = definition.services.map((wanted) => {
      const { name } = wanted;
      const earlier = this.named(name);
      const isDone = earlier?.state.phase === "finished" && !again.includes(name);
      if (earlier && (!names.includes(name) || !earlier.isOver || earlier.state.needsStopping || isDone))
        return earlier;
      const service = this.serviceFor(wanted, names.includes(name), request);
      if (!service.isOver) fresh.push(service);
      return service;
    });
    const dropped = this.services.filter(
      (service) => !definition.services.some(({ name }) => name === service.definition.name),
    );
    this.services = [...current, ...dropped.filter(({ isOver }) => !isOver)];
    for (const name of groupsNeededFor(request)) this.needs.add(name);
    for (const service of fresh) {
      this.added.add(service);
      this.start(service, () => true);
    }
    this.changed();
  }

  private get state(): RunState {
    const { site, screen } = this.supervision;
    const live = this.shouldStop ? "stopping" : this.isReady ? "running" : "starting";
    return {
      key: this.selected.definition.key,
      name: this.name,
      needs: [...this.needs],
      phase: !this.isOver ? live : this.problems.length > 0 ? "failed" : "stopped",
      detached: !screen,
      isWanted: this.wasAskedFor,
      root: site.root,
      environment: site.environment,
      bash: site.bash,
      services: this.services.map(({ state }) => state),
    };
  }

  private changed(): void {
    this.claim?.save(this.state);
    this.supervision.changes.announce();
  }
}
