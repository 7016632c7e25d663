import { type GroupDefinition, groupsNeededBy } from "../extras/services/definition.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { Group, type Site, type Supervision } from "./group.ts";
import { labels, Screen } from "./screen.ts";
import { isSupervised, type Run, readRun } from "./state.ts";
import { ChangeNotifier } from "./waiting.ts";

export const STOPPING_SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;
const SIGPIPE = 13;
const FOLDER_CHECK_MS = 5000;
const OTHER_GROUP_POLL_MS = 100;
/** Wrappers such as npm pass Ctrl-C on, so that one press arrives twice. */
const SECOND_PRESS_MS = 500;

export interface Request {
  site: Site;
  /** The groups that were asked for and those that they need, each after its needs. */
  groups: GroupDefinition[];
  wanted: GroupDefinition[];
  tell(line: string): void;
  /** Given when detached, and called once every service is ready. */
  onReady?(): void;
}

/** Runs groups until they end. */
export class Supervisor {
  private readonly changes: ChangeNotifier = new ChangeNotifier();
  private readonly screen?: Screen;
  private readonly groups: Group[] = [];
  /** The groups that another supervisor runs. */
  private readonly elsewhere: Map<string, Required<Run>> = new Map();
  private interruption?: { signal: number; at: number };
  private isUrgent = false;
  /** Until then the user is watching, and a failure stops all that was started. */
  private hasDetached = false;

  constructor(private readonly request: Request) {
    if (!request.onReady) this.screen = new Screen(() => this.interrupt(SIGPIPE));
  }

  /** Returns the exit code, or throws the services' failures. */
  async run(): Promise<number> {
    for (const [name, signal] of Object.entries(STOPPING_SIGNALS)) process.on(name, () => this.interrupt(signal));
    const checkFolders = (): void => {
      for (const group of this.groups) group.checkFolder();
    };
    // `services down` sends this: it harms no process, and wakes a supervisor that Ctrl-Z has suspended.
    process.on("SIGCONT", checkFolders);
    this.takeGroups();
    const timer = setInterval(checkFolders, FOLDER_CHECK_MS);
    const finished = Promise.all(this.groups.map((group) => this.runGroup(group)));
    await Promise.all([finished, this.followOthers(), this.detachWhenReady()]);
    clearInterval(timer);
    for (const name of Object.keys(STOPPING_SIGNALS)) process.removeAllListeners(name);
    await this.screen?.flush();
    const problems = this.groups.flatMap((group) => group.problems);
    if (problems.length > 0) throw new UserError(problems);
    return this.interruption ? 128 + this.interruption.signal : 0;
  }

  private takeGroups(): void {
    const { site, groups, wanted, tell } = this.request;
    const services = groups.flatMap((group) => group.services.map(({ name }) => ({ group: group.name, name })));
    const allLabels = labels(services);
    const supervision: Supervision = {
      site,
      tell,
      changes: this.changes,
      screen: this.screen,
      labelOf: (group, name) => allLabels[services.findIndex((one) => one.group === group && one.name === name)] ?? "",
      isReady: (name) => this.isReady(name),
      isUrgent: () => this.isUrgent,
    };
    for (const definition of groups) {
      const group = new Group(definition, supervision);
      const holder = group.take();
      if (holder) this.elsewhere.set(definition.name, holder);
      else this.groups.push(group);
    }
    if (wanted.every(({ name }) => this.elsewhere.has(name))) {
      for (const group of this.groups) group.release();
      throw new UserError(wanted.map(({ name }) => this.alreadyRunning(name)));
    }
    for (const name of this.elsewhere.keys()) tell(`\`${name}\` is already running`);
  }

  private alreadyRunning(name: string): Problem {
    return {
      message: `\`${name}\` is already running (pid ${this.elsewhere.get(name)?.state.supervisor.pid})`,
      help: `\`devshell services down ${name}\` stops it, and \`devshell services logs -f ${name}\` shows its output`,
    };
  }

  private isReady(name: string): boolean {
    const own = this.groups.find(({ definition }) => definition.name === name);
    if (own) return own.isReady;
    const state = this.elsewhere.get(name)?.state;
    return state?.phase === "running" || !!state?.services.every(({ phase }) => phase === "finished");
  }

  private dependentsOf(name: string): Group[] {
    return this.groups.filter(({ definition }) => groupsNeededBy(definition).includes(name));
  }

  private async runGroup(group: Group): Promise<void> {
    const dependents = this.dependentsOf(group.definition.name);
    const isUnneeded = (): boolean => group.hasFinished || dependents.every(({ isOver }) => isOver);
    const running = group.run(isUnneeded);
    const isWanted = this.request.wanted.includes(group.definition);
    await this.changes.until(() => group.shouldStop || (!isWanted && isUnneeded()));
    group.stop();
    const stopsAll = group.problems.length > 0 && !this.hasDetached;
    for (const other of stopsAll ? this.groups : group.hasFinished ? [] : dependents) other.stop();
    await running;
  }

  /** Watches the groups that run elsewhere for as long as one of ours waits for them. */
  private async followOthers(): Promise<void> {
    for (;;) {
      const awaited = [...this.elsewhere].filter(
        ([name]) => !this.isReady(name) && this.dependentsOf(name).some(({ shouldStop }) => !shouldStop),
      );
      if (awaited.length === 0) return;
      await Bun.sleep(OTHER_GROUP_POLL_MS);
      for (const [name, earlier] of awaited) {
        const run = { ...earlier, state: readRun(earlier.folder, earlier.number).state ?? earlier.state };
        this.elsewhere.set(name, run);
        if (this.isReady(name) || isSupervised(run)) continue;
        const help = `\`devshell services logs ${name}\` shows its log`;
        for (const group of this.dependentsOf(name))
          group.stop({
            message: `\`${group.definition.name}\` needs \`${name}\`, which stopped before it was ready`,
            help,
          });
      }
      this.changes.announce();
    }
  }

  private async detachWhenReady(): Promise<void> {
    const allReady = (): boolean =>
      this.groups.every((group) => group.isReady && (!group.shouldStop || group.hasFinished));
    await this.changes.until(() => allReady() || this.groups.every(({ isOver }) => isOver));
    if (!allReady() || !this.request.onReady) return;
    this.hasDetached = true;
    this.request.onReady();
  }

  private interrupt(signal: number): void {
    const isKeyboard = signal === STOPPING_SIGNALS.SIGINT;
    if (!this.interruption) {
      this.interruption = { signal, at: performance.now() };
      if (isKeyboard) this.request.tell("stopping; Ctrl-C again kills at once");
    } else if (isKeyboard && performance.now() - this.interruption.at > SECOND_PRESS_MS) this.isUrgent = true;
    for (const group of this.groups) group.stop();
    this.changes.announce();
  }
}
