import { makeDataFolder } from "../host/data-folder.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { Group, type Supervision } from "./group.ts";
import { isHeld, keep, runsThatNeed, type Selected } from "./requests.ts";
import { labels, Screen } from "./screen.ts";
import type { Site } from "./site.ts";
import { groupFolder, isEnding, readRuns } from "./state.ts";
import { Visit } from "./visit.ts";
import { ChangeNotifier } from "./waiting.ts";

export const STOPPING_SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;
const SIGPIPE = 13;
/** A group stops this soon after its folder has gone, or the command that it ran for was killed. */
const FOLDER_CHECK_MS = 5000;
const ENDING_POLL_MS = 50;
/** Wrappers such as npm pass Ctrl-C on, so that one press arrives twice. */
const SECOND_PRESS_MS = 500;

export interface SupervisorOptions {
  site: Site;
  /** What was asked for and what that needs, each group after its needs. */
  groups: Selected[];
  /** The groups that stay until they are stopped. The others run while something needs them. */
  wanted: string[];
  tell(line: string): void;
  /** Given when detached, and called once no service is starting any more. */
  onReady?(problems: Problem[]): void;
}

/** Runs groups until they end. */
export class Supervisor {
  private readonly changes: ChangeNotifier = new ChangeNotifier();
  private readonly screen?: Screen;
  private readonly groups: Group[] = [];
  /** The groups that another supervisor runs. */
  private readonly visits: Visit[] = [];
  private interruption?: { signal: number; at: number };
  private isUrgent = false;
  /** Until then the user is watching, and a failure stops all that was started. */
  private hasDetached = false;

  constructor(private readonly request: SupervisorOptions) {
    if (!request.onReady) this.screen = new Screen(() => this.interrupt(SIGPIPE));
  }

  /** Returns 0, or 128 + N after signal N, or throws the services' failures. */
  async run(): Promise<number> {
    await this.waitForEndingGroups();
    for (const [name, signal] of Object.entries(STOPPING_SIGNALS)) process.on(name, () => this.interrupt(signal));
    const checkFolders = (): void => {
      for (const group of this.groups) group.checkFolder();
      this.changes.announce();
    };
    // Whoever leaves a request sends this.
    process.on("SIGCONT", checkFolders);
    this.takeGroups();
    const timer = setInterval(checkFolders, FOLDER_CHECK_MS);
    const running = [
      ...this.groups.map((group) => this.runGroup(group)),
      ...this.visits.map((visit) => this.runVisit(visit)),
    ];
    await Promise.all([...running, this.detachWhenReady()]);
    clearInterval(timer);
    for (const name of Object.keys(STOPPING_SIGNALS)) process.removeAllListeners(name);
    await this.screen?.flush();
    const problems = [...this.visits, ...this.groups].flatMap((each) => each.problems);
    if (problems.length > 0) throw new UserError(problems);
    return this.interruption ? 128 + this.interruption.signal : 0;
  }

  private async waitForEndingGroups(): Promise<void> {
    const { site, groups } = this.request;
    const folders = groups.map(({ definition }) => groupFolder(site.dataFolder, definition.name));
    // Wait until two looks in a row find no group ending: one that was started for another stops just after that one.
    for (let calm = 1; calm < 2; calm++) {
      if (!folders.some((folder) => isEnding(readRuns(folder).at(-1)))) continue;
      calm = -1;
      await Bun.sleep(ENDING_POLL_MS);
    }
  }

  private takeGroups(): void {
    const { site, groups, wanted, tell } = this.request;
    const services = groups.flatMap(({ definition }) =>
      definition.services.map(({ name }) => ({ group: definition.name, name })),
    );
    const allLabels = labels(services);
    const supervision: Supervision = {
      site,
      tell,
      changes: this.changes,
      screen: this.screen,
      labelOf: (group, name) =>
        allLabels[services.findIndex((one) => one.group === group && one.name === name)] ??
        labels([...services, { group, name }]).at(-1) ??
        "",
      isReady: (name) => [...this.groups, ...this.visits].find((each) => each.name === name)?.isReady ?? true,
      isUrgent: () => this.isUrgent,
    };
    makeDataFolder(site.root, site.dataFolder);
    for (const selected of groups) {
      const isWanted = wanted.includes(selected.definition.name);
      const group = new Group(selected, isWanted, supervision);
      const holder = group.take();
      if (holder) this.visits.push(new Visit(selected, holder, supervision));
      else this.groups.push(group);
      if (holder && isWanted && !this.screen) keep(holder);
    }
    const running = this.visits.filter(({ missing }) => missing.length === 0);
    if (!this.screen) return;
    // In the foreground there would be nothing to show, and nothing for Ctrl-C to stop.
    if (wanted.every((name) => running.some((visit) => visit.name === name))) {
      for (const group of this.groups) group.release();
      throw new UserError(
        running
          .filter(({ name }) => wanted.includes(name))
          .map(({ name, pid }) => ({
            message: `\`${name}\` is already running (pid ${pid})`,
            help: `\`devshell services down ${name}\` stops it, and \`devshell services logs -f ${name}\` shows its output`,
          })),
      );
    }
    for (const { name } of running) tell(`\`${name}\` is already running`);
  }

  private async runGroup(group: Group): Promise<void> {
    const { name, folder } = group;
    const dependents = (): Group[] => this.groups.filter(({ needs }) => needs.has(name));
    const mayStop = (): boolean => dependents().every(({ isOver }) => isOver);
    const isNeededElsewhere = (): boolean =>
      this.visits.some(({ needs, isOver }) => !isOver && needs.includes(name)) ||
      runsThatNeed(folder, name).some(({ state }) => state.supervisor.pid !== process.pid);
    const isSpare = (): boolean =>
      mayStop() && (group.isIdle || !group.isWanted) && !isHeld(folder) && (group.isIdle || !isNeededElsewhere());
    const running = group.run(mayStop);
    await this.changes.until(() => group.shouldStop || isSpare());
    group.retire();
    if (group.problems.length > 0 && !this.hasDetached) this.stopAll();
    else for (const dependent of dependents()) dependent.stop();
    await running;
  }

  private async runVisit(visit: Visit): Promise<void> {
    await visit.run();
    if (visit.problems.length > 0) this.stopAll();
  }

  private async detachWhenReady(): Promise<void> {
    const { onReady } = this.request;
    if (!onReady) return;
    const all = [...this.groups, ...this.visits];
    const allReady = (): boolean =>
      !this.interruption &&
      this.visits.every(({ isReady }) => isReady) &&
      this.groups.every((group) => group.isReady && (!group.shouldStop || group.hasRunOut));
    await this.changes.until(() => allReady() || all.every(({ isOver }) => isOver));
    if (!allReady()) return;
    this.hasDetached = true;
    const help = "`devshell services logs` shows how far it came";
    onReady(
      this.groups.flatMap(({ cutShort }) =>
        cutShort.map((name) => ({ message: `\`${name}\` was stopped before it was ready`, help })),
      ),
    );
  }

  private stopAll(): void {
    for (const group of this.groups) group.stop();
    for (const visit of this.visits) visit.cancel();
    this.changes.announce();
  }

  private interrupt(signal: number): void {
    const isKeyboard = signal === STOPPING_SIGNALS.SIGINT;
    if (!this.interruption) {
      this.interruption = { signal, at: performance.now() };
      if (isKeyboard) this.request.tell("stopping; Ctrl-C again kills at once");
    } else if (isKeyboard && performance.now() - this.interruption.at > SECOND_PRESS_MS) this.isUrgent = true;
    this.stopAll();
  }
}
