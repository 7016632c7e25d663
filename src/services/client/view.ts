// What `status`, `down`, `logs` and `attach` know of a project's services, whatever has become of its config.

import { relative, resolve } from "node:path";
import { projectsAbove } from "../../extras/services/checkout.ts";
import { defaultDataFolder } from "../../host/data-folder.ts";
import { isInside } from "../../host/files.ts";
import { originalOf } from "../../host/private-copy.ts";
import { isTargeted, type NamedGroup, type ServiceTarget, targetsOf } from "../../plan/service-names.ts";
import { findSelection, type ProjectOptions, type Selection, selectProject } from "../../project/selection.ts";
import { asUserError } from "../../ui/errors.ts";
import { refuseForeignClaims } from "../claims.ts";
import {
  allSupervisorFolders,
  isLive,
  isSameGroup,
  readState,
  recordsLeftIn,
  type ServiceRecord,
  supervisorFolder,
  supervisorsFolder,
} from "../records.ts";
import { Connection } from "./connection.ts";
import { groupsOf, type KnownGroup } from "./status.ts";

export interface ServiceView {
  root: string;
  home: string;
  /** Absent where no supervisor runs. */
  connection?: Connection;
  /** The project's own, then its parts', then those of the projects that it extends. */
  groups: (KnownGroup & { target: ServiceTarget; isInherited: boolean })[];
}

/** What a project's config says, where it can be read. */
interface KnownConfig {
  groups: readonly NamedGroup[];
  /** The project at the end of its `extends`. */
  top?: string;
  /** No Nix module can add to the groups. */
  isComplete?: boolean;
}

export async function viewOf(root: string, config: KnownConfig = { groups: [] }): Promise<ServiceView> {
  const { groups: configured, top, isComplete } = config;
  const given = process.env.PRJ_ROOT === root && process.env.PRJ_DATA_DIR;
  for (const folder of new Set([defaultDataFolder(root), resolve(root, given || ".data")]))
    refuseForeignClaims(folder, supervisorsFolder());
  const belongs = (record: ServiceRecord): boolean => record.root === root || record.above.includes(root);
  const knowing = (counts: (record: ServiceRecord) => boolean): string | undefined =>
    allSupervisorFolders().find((folder) => readState(folder)?.records.filter(belongs).some(counts));
  const home = knowing(isLive) ?? (top ? supervisorFolder(top) : (knowing(() => true) ?? supervisorFolder(root)));
  const connection = await Connection.find(home);
  const all = connection?.records ?? recordsLeftIn(home);

  const describe = (group: NamedGroup, isInherited: boolean): ServiceView["groups"][number] => {
    const target = { root: group.root ?? root, group: group.name };
    const isConfigured = (record: ServiceRecord): boolean => group.services.some(({ name }) => name === record.service);
    const records = all.filter((record) => isSameGroup(record, target) && (isLive(record) || isConfigured(record)));
    // A part's group is named with the part's folder, as in `web/dev`.
    const name = isInherited || target.root === root ? group.name : `${relative(root, target.root)}/${group.name}`;
    return { key: group.key, name, services: group.services, records, target, isInherited };
  };
  const own = configured.filter((group) => !group.root).map((group) => describe(group, false));
  const unlisted = all.filter((record) => belongs(record) && !own.some(({ target }) => isSameGroup(target, record)));
  // One that has ended is forgotten once the config has dropped it. A named shell's may only be out of sight.
  const isDropped = (record: ServiceRecord): boolean =>
    !!isComplete && record.root === root && !record.use && !isLive(record);
  const ran = groupsOf(unlisted.filter((record) => !isDropped(record))).map((group) => describe(group, false));
  const groups = [...own, ...ran, ...configured.filter((group) => group.root).map((group) => describe(group, true))];
  return { root, home, connection, groups };
}

/** Reads the config without running any of it. One that is broken has no groups. */
async function viewOfSelection(selection: Selection): Promise<ServiceView> {
  const { openProject } = await import("../../project/open.ts");
  const project = await openProject(selection, { evaluateModules: false }).catch((error: unknown) => {
    if (!asUserError(error)) throw error;
  });
  const root = originalOf(selection.root);
  if (!project) return viewOf(root);
  const top = projectsAbove(project).at(-1)?.root ?? root;
  return viewOf(root, { groups: project.config.services, top, isComplete: project.documents.modules.length === 0 });
}

export function projectView(options: ProjectOptions): Promise<ServiceView> {
  if (findSelection(options)) return viewOfSelection(selectProject(options));
  // The config has gone, as after a change of branch.
  const roots = allSupervisorFolders().flatMap((home) => readState(home)?.records.map(({ root }) => root) ?? []);
  const root = roots.sort().findLast((each) => isInside(each, process.cwd()));
  return root ? viewOf(root) : viewOfSelection(selectProject(options));
}

export function liveAmong({ groups }: ServiceView, targets: readonly ServiceTarget[]): ServiceRecord[] {
  return groups.flatMap(({ records }) => records).filter((record) => isLive(record) && isTargeted(targets, record));
}

/** Without a word: the project's own groups and its parts', or the inherited ones where it has none. */
export function targetsIn({ groups, root }: ServiceView, words: readonly string[]): ServiceTarget[] {
  const own = groups.filter(({ isInherited }) => !isInherited);
  if (words.length === 0) return (own.length > 0 ? own : groups).map(({ target }) => target);
  const named = groups.map(({ key, name, services, records, target, isInherited }) => ({
    // The parts are one tier, in which a name that two of them have is ambiguous.
    root: isInherited || target.root === root ? target.root : "parts",
    key: name.includes("/") && groups.filter((other) => other.key === key).length > 1 ? name : key,
    name,
    services: [...services, ...records.map(({ key, service: name }) => ({ key, name }))],
  }));
  return targetsOf(named, words).map(({ root: tier, group, service }) => {
    const at = named.findIndex((each) => each.root === tier && each.name === group);
    return { ...(groups[at]?.target as ServiceTarget), service };
  });
}
