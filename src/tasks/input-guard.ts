// Tells whether anyone changed a task's inputs while it ran, also where the change was undone again.
import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { type FileSet, stampOfSet, visitSet } from "../cache/file-set.ts";
import { matchesOf, type Observation, Observer, UNSETTLED } from "../cache/observations.ts";
import type { TaskFiles } from "../environment/task-record.ts";
import { hashBytes } from "../host/hash.ts";
import { hasWildcard, matcherFor, mayOverlap } from "../host/patterns.ts";
import { unlessFaulty } from "../ui/errors.ts";

const SHORTEST_PAUSE_MS = 2;

/** Calls `visit` with the time of the last change of each source, and of each folder that holds only sources. */
function visitChanges({ sources, outputs, created }: TaskFiles, visit: (path: string, time: number) => void): void {
  const { root, patterns } = sources;
  const isInput = matcherFor(patterns);
  const ownTime = (path: string | Buffer): number => unlessFaulty(() => lstatSync(path).ctimeMs) ?? 0;
  visitSet(sources, {
    file: (path, stats, onDisk) => !stats.isFIFO() && visit(path, Math.max(stats.ctimeMs, ownTime(onDisk))),
    // Only the folder's time shows a file that came and went again.
    folder(path) {
      const holdsOutputs = mayOverlap(root, [path || "."], [...outputs.patterns, ...created]);
      if (path && isInput(`${path}/\x01`) && !holdsOutputs) visit(path, ownTime(resolve(root, path)));
    },
  });
}

/** Gives a function that names, as a hash, the sources that have been written since. It is empty for none. */
function noteWrites(files: TaskFiles): () => string {
  let newest = 0;
  visitChanges(files, (_, time) => {
    newest = Math.max(newest, time);
  });
  // The files' own times are the measure, as the file system's clock need not be ours. One in the future would hide all.
  const since = Math.min(newest, Date.now() + 1);
  return () => {
    let written = "";
    visitChanges(files, (path, time) => {
      if (time > since) written = hashBytes(written + path);
    });
    return written;
  };
}

/** The files of patterns such as `*.c`, by their stamp alone. Their folders hold other files too, so their times say nothing. */
function scatteredFiles(sources: FileSet): Observation | undefined {
  const patterns = sources.patterns.filter((pattern) => hasWildcard(pattern) && !/^(?!!)(.*\/)?\*+$/.test(pattern));
  if (patterns.every((pattern) => pattern.startsWith("!"))) return undefined;
  const set = { ...sources, patterns };
  return { ...matchesOf(set), stamp: stampOfSet(set).stamp, digest: UNSETTLED };
}

/**
 * A change that was undone leaves only new times, and so does a tool such as npm that saves its lock file unchanged.
 * So new times are forgiven only if the last run wrote the same files, and this one never showed other content in them.
 */
export class InputGuard {
  /** The sources as the run found them. */
  readonly before: Observation;
  private readonly writesSince: () => string;
  private readonly startedAt = performance.now();
  private sawOtherContent = false;
  private timer: Timer | undefined;

  constructor(
    files: TaskFiles,
    private readonly writtenLastTime: string | undefined,
  ) {
    this.writesSince = noteWrites(files);
    this.before = new Observer().observe(matchesOf(files.sources));
    const watched = writtenLastTime ? { ...this.before } : scatteredFiles(files.sources);
    if (watched) this.compareAfter(SHORTEST_PAUSE_MS, watched);
  }

  /** Ask once, after the run. `written` goes into the record. */
  verdict(): { wasLeftAlone: boolean; written: string } {
    clearTimeout(this.timer);
    const written = this.writesSince();
    const isForgiven = !written || written === this.writtenLastTime;
    return { wasLeftAlone: isForgiven && !this.sawOtherContent && new Observer().holds(this.before), written };
  }

  private compareAfter(pause: number, watched: Observation): void {
    this.timer = setTimeout(() => {
      const start = performance.now();
      this.sawOtherContent = !new Observer().holds(watched);
      // Many files and long runs are looked at less often, so that this takes little from the task.
      const next = Math.max(SHORTEST_PAUSE_MS, (performance.now() - start) * 10, (start - this.startedAt) / 100);
      if (!this.sawOtherContent) this.compareAfter(next, watched);
    }, pause).unref();
  }
}
