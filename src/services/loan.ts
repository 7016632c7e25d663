import type { GroupDefinition } from "../extras/services/definition.ts";
import { makeDataFolder } from "../host/data-folder.ts";
import { inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { startDetached } from "./detach.ts";
import { stopServices, stopSpareGroups } from "./down.ts";
import { noteDataFolder } from "./group-folders.ts";
import { logPath } from "./log-file.ts";
import { lastWords } from "./logs.ts";
import { hold, isHeld, wake } from "./requests.ts";
import { select, targetsOf } from "./selection.ts";
import { failureOf } from "./service.ts";
import { currentSite, type Site, storedGroups } from "./site.ts";
import { groupFolder, isLive, isSupervised, type Run, readRuns } from "./state.ts";
import { mentionOutdated } from "./up.ts";

/**
 * The services that a command needs while it runs. Commands that run at the same time share them, and the last one
 * stops them. If it is killed, the supervisor notices and does so.
 */
export class Loan {
  private readonly site: Site = currentSite();
  private readonly all: GroupDefinition[] = storedGroups(this.site);
  private readonly releases: Map<string, () => void> = new Map();
  /** By group: the services that we add to one that was running already. */
  private readonly added: Map<string, string[]> = new Map();
  private wereReady: string[] = [];
  private queue: Promise<number> = Promise.resolve(0);

  /** Returns 0 once they are ready, and else the exit code of an interruption. */
  start(words: string[]): Promise<number> {
    this.queue = this.queue.then((code) => code || this.startNow(words));
    return this.queue;
  }

  async end(): Promise<void> {
    this.mentionFailures();
    for (const release of this.releases.values()) release();
    const running = (): Required<Run>[] => [...this.releases.keys()].flatMap((name) => this.runOf(name) ?? []);
    const stopped = await stopSpareGroups(running);
    for (const run of running().reverse()) {
      if (!isHeld(run.folder)) await stopServices(run, this.added.get(run.state.name) ?? []);
      wake(run);
    }
    if (stopped.length > 0) inform(`stopped ${listed(stopped)}`);
  }

  /** Their output went to the logs, so a test that lost its database would otherwise fail without a cause. */
  private mentionFailures(): void {
    for (const group of this.wereReady) {
      const folder = groupFolder(this.site.dataFolder, group);
      const failed =
        readRuns(folder)
          .at(-1)
          ?.state?.services.filter(({ reason, wasReady }) => reason && wasReady) ?? [];
      for (const service of failed) warn(failureOf(group, service, lastWords(logPath(folder, service.name))));
    }
  }

  private runOf(group: string): Required<Run> | undefined {
    const run = readRuns(groupFolder(this.site.dataFolder, group)).at(-1);
    return isSupervised(run) ? run : undefined;
  }

  private async startNow(words: string[]): Promise<number> {
    const { site, all } = this;
    const targets = words.flatMap((word) => targetsOf(all, [word]));
    makeDataFolder(site.root, site.dataFolder);
    noteDataFolder(site.root, site.dataFolder);
    const starting: string[] = [];
    for (const { definition, names } of select(all, targets, [])) {
      const { name } = definition;
      const run = this.runOf(name);
      const idle = names.filter(
        (each) =>
          !run?.state.services.some(
            (service) => service.name === each && (isLive(service) || service.phase === "finished"),
          ),
      );
      if (idle.length > 0) starting.push(name);
      if (run) this.added.set(name, [...(this.added.get(name) ?? []), ...idle]);
      this.releases.set(name, hold(groupFolder(site.dataFolder, name)));
    }
    if (starting.length > 0) inform(`starting ${listed(starting)}`);
    mentionOutdated(site, all, targets);
    const code = await startDetached({ targets, repeated: [], wanted: [] });
    this.wereReady = [...this.releases.keys()];
    return code;
  }
}
