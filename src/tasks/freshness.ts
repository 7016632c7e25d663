// Decides whether a command can be skipped. Content decides; sizes and times only save reading the files.
import { closeSync, lstatSync, openSync, readSync, rmSync, type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { linkTarget, readCachedJson, statIfPresent, unlessMissing, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { findMatches, hasWildcard, matcherFor } from "../host/patterns.ts";
import { pathsBehind } from "../host/raw-names.ts";
import type { StoredCommand } from "../plan/stored-graph.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { warn } from "../ui/report.ts";

/** A file that changed this recently can change again and keep its times. Some file systems count whole seconds. */
const UNSETTLED_MS = { fine: 20, coarse: 2000 };

/** What is kept of a command's last run, if that succeeded. */
interface Success {
  /** Its text, packages, patterns and arguments. */
  call: string;
  folder: string;
  content: string;
  /** Absent where the times cannot be relied on. */
  stamp?: string;
}

interface Listing {
  files: string[];
  stamp?: string;
}

/** Gives a function to call once the command has succeeded, or "fresh" where it need not run. */
export type Verdict = "fresh" | (() => void);

const buffer = Buffer.allocUnsafe(256 * 1024);

function contentOf(path: string | Buffer): string {
  const hasher = new Bun.CryptoHasher("sha256");
  const stats = unlessFaulty(() => statSync(path));
  if (!stats?.isFile()) return `link ${linkTarget(path)}`;
  const descriptor = unlessFaulty(() => openSync(path, "r"));
  if (descriptor === undefined) return `unreadable ${stats.ctimeMs}`;
  try {
    for (let size = readSync(descriptor, buffer); size > 0; size = readSync(descriptor, buffer))
      hasher.update(buffer.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
  return `${stats.mode & 0o100} ${hasher.digest("hex")}`;
}

function isSettled({ ctimeMs }: Stats, now: number): boolean {
  return now - ctimeMs > (ctimeMs % 1000 === 0 ? UNSETTLED_MS.coarse : UNSETTLED_MS.fine);
}

export class Freshness {
  /** Commands often share their inputs. These hold until one of them has run. */
  private readonly listings: Map<string, Listing> = new Map();

  private readonly isInRoot: boolean;

  constructor(private readonly root: string) {
    this.isInRoot = process.cwd() === root;
  }

  /** Call after anything that may have changed files. */
  forgetFiles(): void {
    this.listings.clear();
  }

  judge(command: StoredCommand, args: readonly string[], folder: string): Verdict {
    const { name, recipe, inputs, outputs } = command;
    if (inputs.length + outputs.length === 0) return () => {};
    const file = projectState(this.root, `command-${hashBytes(name)}.json`);
    const save = (success: Success): void => unlessFaulty(() => writeAtomically(file, JSON.stringify(success)));
    const call = hashData([recipe, inputs, outputs, args]);
    const { files, stamp } = this.listOnce(inputs);
    if (inputs.length > 0 && files.length === 0) {
      warn({
        message: `the \`inputs\` of \`${name}\` match no file, so it always runs`,
        help: "they start at the project's root",
      });
      unlessFaulty(() => rmSync(file, { force: true }));
      return () => {};
    }
    const last = readCachedJson<Success>(file);
    // A script can do less in a subfolder than in the root, and its arguments can be paths from there.
    const coversFolder = last?.folder === folder || (last?.folder === this.root && args.length === 0);
    const isForced = !["", "0"].includes(process.env.DEVSHELL_FORCE ?? "");
    const mayHold = !isForced && last?.call === call && coversFolder && this.missing(outputs).length === 0;
    if (mayHold && stamp !== undefined && last.stamp === stamp) return "fresh";
    const before = this.read(files);
    if (mayHold && last.content === hashData(before)) {
      if (stamp !== undefined) save({ ...last, stamp });
      return "fresh";
    }
    // A run that fails or is killed can leave half of its outputs.
    unlessFaulty(() => rmSync(file, { force: true }));
    return () => {
      for (const pattern of this.missing(outputs))
        warn({
          message: `\`${name}\` did not make its output \`${pattern}\`, so it will run again`,
          help: "`outputs` start at the project's root",
        });
      // Inputs count as they were at the start, so that an edit during the run is not missed. Its own outputs are no edit.
      const isOutput = matcherFor(outputs);
      const made = outputs.length > 0 ? this.read(this.find(inputs).filter(isOutput)) : [];
      const entries = [...before.filter(([path]) => !isOutput(path)), ...made].sort(([a], [b]) => (a < b ? -1 : 1));
      const content = hashData(entries);
      save({ call, folder, content, stamp: content === hashData(before) ? stamp : undefined });
    };
  }

  private find(inputs: readonly string[]): string[] {
    return findMatches(this.root, inputs, { followLinks: true }).files;
  }

  private onDisk(path: string): string {
    // The system looks up every name in a path, so the short one is faster.
    return this.isInRoot || path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  private read(files: readonly string[]): [path: string, content: string][] {
    return files.map((path) => [path, pathsBehind(this.onDisk(path)).map(contentOf).join()]);
  }

  private missing(outputs: readonly string[]): string[] {
    const exceptions = outputs.filter((pattern) => pattern.startsWith("!"));
    return outputs.filter((pattern) => {
      if (exceptions.includes(pattern) || statIfPresent(resolve(this.root, pattern))) return false;
      return !hasWildcard(pattern) || findMatches(this.root, [pattern, ...exceptions]).files.length === 0;
    });
  }

  private listOnce(patterns: readonly string[]): Listing {
    const key = patterns.join("\0");
    const listing = this.listings.get(key) ?? this.list(patterns);
    this.listings.set(key, listing);
    return listing;
  }

  private list(patterns: readonly string[]): Listing {
    const now = Date.now();
    const files = this.find(patterns);
    const numbers = new Float64Array(files.length * 4);
    let next = 0;
    for (const path of files) {
      // A broken link counts as itself.
      const stats =
        unlessFaulty(() => statSync(this.onDisk(path))) ?? unlessMissing(() => lstatSync(this.onDisk(path)));
      if (!stats || !isSettled(stats, now)) return { files };
      numbers[next++] = stats.ino;
      numbers[next++] = stats.size;
      numbers[next++] = stats.mtimeMs;
      numbers[next++] = stats.ctimeMs;
    }
    return { files, stamp: `${Bun.hash(files.join("\0"))}-${Bun.hash(numbers)}` };
  }
}
