import { dirname } from "node:path";
import { namedGroups } from "../plan/service-names.ts";
import { findSelection, type ProjectOptions, type Selection, selectProject } from "../project/selection.ts";
import { asUserError } from "../ui/errors.ts";
import { latestRuns } from "./group-folders.ts";
import type { KnownGroup } from "./status.ts";

/** Reads the config without running any of it. One that is broken has no groups. */
async function configuredGroups(selection: Selection): Promise<KnownGroup[]> {
  const { openProject } = await import("../project/open.ts");
  try {
    const { config } = await openProject(selection, { evaluateModules: false });
    return namedGroups(config.extras.serviceGroups);
  } catch (error) {
    if (asUserError(error)) return [];
    throw error;
  }
}

export function groupsThatRan(root: string): KnownGroup[] {
  return latestRuns(root).map((run) => ({
    key: run.state.key,
    name: run.state.name,
    services: run.state.services,
    run,
  }));
}

/** For a project whose config has gone, as after a change of branch. */
function groupsAbove(folder: string): KnownGroup[] {
  const groups = groupsThatRan(folder);
  return groups.length > 0 || folder === "/" ? groups : groupsAbove(dirname(folder));
}

/** The groups of the config, and those that have run, whatever has become of the config since. */
export async function projectGroups(options: ProjectOptions): Promise<KnownGroup[]> {
  const orphans = findSelection(options) ? [] : groupsAbove(process.cwd());
  if (orphans.length > 0) return orphans;
  const selection = selectProject(options);
  const [configured, ran] = [await configuredGroups(selection), groupsThatRan(selection.root)];
  return [
    ...configured.flatMap((group) => {
      const runs = ran.filter(({ name }) => name === group.name);
      return runs.length > 0
        ? runs.map(({ run, services }) => ({ ...group, services: [...group.services, ...services], run }))
        : [group];
    }),
    ...ran.filter(({ name }) => !configured.some((group) => group.name === name)),
  ];
}
