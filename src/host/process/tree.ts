import { type ProcessEntry, type ProcessId, processTable, sendSignal } from "./table.ts";

/**
 * The living processes that are `known` or `isNew`, with their descendants. With `followsGroups`, all that share a
 * process group with one of them count too.
 */
export function livingRelatives(
  known: readonly ProcessId[],
  isNew: (entry: ProcessEntry) => boolean,
  { followsGroups = false } = {},
): ProcessEntry[] {
  const table = processTable.list().filter(({ pid }) => pid !== process.pid);
  const startTimes = new Map(known.map(({ pid, started }) => [pid, started]));
  const found = new Set(table.filter((entry) => startTimes.get(entry.pid) === entry.started || isNew(entry)));
  const byParent = Map.groupBy(table, ({ parent }) => parent);
  const byGroup = Map.groupBy(followsGroups ? table : [], ({ group }) => group);
  for (const { pid, group } of found) {
    for (const relative of [...(byParent.get(pid) ?? []), ...(byGroup.get(group) ?? [])]) found.add(relative);
    byGroup.delete(group);
  }
  return [...found].filter(({ zombie }) => !zombie);
}

/** Some programs with their descendants. It remembers those whose parent has ended since it last looked. */
export class ProcessTree {
  private known: ProcessId[] = [];

  /** The pids that are still alive. */
  look(roots: readonly number[]): number[] {
    this.known = livingRelatives(this.known, ({ pid }) => roots.includes(pid));
    return this.known.map(({ pid }) => pid);
  }

  signal(roots: readonly number[], signal: NodeJS.Signals): void {
    for (const pid of this.look(roots)) sendSignal(pid, signal);
  }
}
