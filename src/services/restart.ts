import type { ServiceTarget } from "../plan/service-names.ts";
import { startDetached } from "./detach.ts";
import { stopGroups, stopServices, withDependents } from "./down.ts";
import { latestRuns, noteDataFolder } from "./group-folders.ts";
import { hold, wake } from "./requests.ts";
import { isTargeted } from "./selection.ts";
import { currentSite, storedGroups } from "./site.ts";
import { groupFolder, isSupervised, takesRequests } from "./state.ts";
import { announceReady, startableTargets } from "./up.ts";

/**
 * Stops the targets and what depends on them, and starts all of that as the current environment defines it. Each
 * service stays with its supervisor, so that a foreground run goes on showing it. Without a name, it takes the
 * groups that are running.
 */
export async function restart(words: string[]): Promise<number> {
  const site = currentSite();
  const all = storedGroups(site);
  const named = startableTargets(all, words);
  const ran = latestRuns(site.root);
  const running = ran.filter(isSupervised);
  const runningTargets = named.filter(({ group }) => running.some(({ state }) => state.name === group));
  const chosen = words.length === 0 && runningTargets.length > 0 ? runningTargets : named;
  const affected = withDependents(chosen, running);
  // These cannot start a service for us: an earlier release runs them, or the data folder has moved.
  const replaced = affected
    .map(({ run }) => run)
    .filter((run) => !takesRequests(run) || run.folder !== groupFolder(site.dataFolder, run.state.name));
  const dependents = affected.flatMap(({ run: { state }, names }) =>
    names
      .filter((name) => !isTargeted(chosen, state.name, name))
      .map((service): ServiceTarget => ({ group: state.name, service })),
  );
  const wholeGroups = withDependents(
    replaced.map(({ state }) => ({ group: state.name })),
    running,
  ).map(({ run }) => ({ group: run.state.name }));
  const targets = [...chosen, ...dependents.reverse(), ...wholeGroups];
  const releases = affected.filter(({ run }) => !replaced.includes(run)).map(({ run }) => hold(run.folder));
  try {
    for (const { run, names } of affected) if (!replaced.includes(run)) await stopServices(run, names);
    if (replaced.length > 0) await stopGroups(replaced, ran);
    noteDataFolder(site.root, site.dataFolder);
    const goesOn = (name: string): boolean =>
      latestRuns(site.root).some((run) => run.state.name === name && isSupervised(run));
    const wanted = targets.map(({ group }) => group).filter((name) => !goesOn(name));
    const code = await startDetached({ targets, repeated: chosen, wanted });
    if (code === 0) announceReady(targets);
    return code;
  } finally {
    for (const release of releases) release();
    for (const { run } of affected) wake(run);
  }
}
