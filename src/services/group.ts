import { type GroupDefinition, groupsNeededBy } from "../extras/services/definition.ts";
import type { Problem } from "../ui/errors.ts";
import { stopLeftovers } from "./leftovers.ts";
import { logPath } from "./log-file.ts";
import { Output } from "./output.ts";
import type { Screen } from "./screen.ts";
import { Service } from "./service.ts";
import { Claim, groupFolder, type Run, type RunState } from "./state.ts";
import type { ChangeNotifier } from "./waiting.ts";

/** The environment that the supervisor runs in. */
export interface Site extends Pick<RunState, "root" | "environment" | "bash"> {
  dataFolder: string;
}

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
  /** It has been told to stop, or a service has failed for good, or all have finished. */
  shouldStop = false;
  isOver = false;
  private readonly services: Service[];
  private readonly folder: string;
  private claim?: Claim;
  private obstacle?: Problem;

  constructor(
    readonly definition: GroupDefinition,
    private readonly supervision: Supervision,
  ) {
    const { site, changes, screen, labelOf, isUrgent } = supervision;
    this.folder = groupFolder(site.dataFolder, definition.name);
    this.services = definition.services.map((service) => {
      const logFile = logPath(this.folder, service.name);
      const output = new Output(logFile, labelOf(definition.name, service.name), screen);
      return new Service(service, {
        bash: site.bash,
        logFile,
        output,
        changes,
        isUrgent,
        onChange: () => this.changed(),
      });
    });
  }

  get isReady(): boolean {
    return this.services.every(({ wasReady }) => wasReady) && this.problems.length === 0;
  }

  /** Every service has done its work and ended by itself. */
  get hasFinished(): boolean {
    return this.services.every(({ state }) => state.phase === "finished");
  }

  get problems(): Problem[] {
    const { name } = this.definition;
    const failures = this.services.flatMap(({ state, around, isOver }): Problem[] => {
      const reason =
        state.reason ?? (isOver && state.needsStopping ? "has a process that cannot be killed" : undefined);
      if (!reason) return [];
      return [
        {
          message: `the service \`${state.name}\` ${reason}`,
          detail: this.supervision.screen ? undefined : around.output.tail,
          help: `\`devshell services logs ${name} ${state.name}\` shows its log`,
        },
      ];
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

  /** Acts on what other processes have done to its folder. */
  checkFolder(): void {
    if (this.shouldStop || !this.claim) return;
    const message = `\`${this.definition.name}\` was stopped, as its folder ${this.folder} has gone`;
    if (!this.claim.isHeld) this.stop({ message, help: "start it again" });
    else if (this.claim.isAskedToStop) this.stop();
  }

  /** `mayStop` holds once no other group needs this one. */
  async run(mayStop: () => boolean): Promise<void> {
    const { changes, tell, isUrgent, isReady } = this.supervision;
    if (this.claim && !(await stopLeftovers(this.claim, tell, isUrgent)))
      this.stop({
        message: `an earlier run of \`${this.definition.name}\` cannot be stopped`,
        help: "end the processes named above",
      });
    const byName = new Map(this.services.map((service) => [service.definition.name, service]));
    for (const service of this.services) {
      const { needs, needsGroups } = service.definition;
      service.run(
        () => !this.shouldStop && needs.every((name) => byName.get(name)?.wasReady) && needsGroups.every(isReady),
      );
    }
    await changes.until(() => this.shouldStop || this.problems.length > 0 || this.hasFinished);
    this.stop();
    await changes.until(mayStop);
    for (const service of this.services.toReversed()) {
      service.requestStop();
      await changes.until(() => service.isOver);
      service.around.output.close();
    }
    this.isOver = true;
    this.changed();
  }

  private get state(): RunState {
    const { key, name } = this.definition;
    const { site, screen } = this.supervision;
    const live = this.shouldStop ? "stopping" : this.isReady ? "running" : "starting";
    return {
      key,
      name,
      needs: groupsNeededBy(this.definition),
      phase: !this.isOver ? live : this.problems.length > 0 ? "failed" : "stopped",
      detached: !screen,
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
