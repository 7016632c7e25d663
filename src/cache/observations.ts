// The one check of whether something on the disk is still as it was. A stamp, made of sizes and times, is compared
// first. Content is hashed only where the stamp differs, so touching a file or switching branches and back costs little.

import { lstatSync, readdirSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { join } from "node:path";
import { toolEnvironment } from "../host/environment.ts";
import { stampOf, statIfPresent, unlessMissing } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import { hashBytes } from "../host/hash.ts";
import { bytesOf, toRaw } from "../host/raw-names.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { digestOfSet, type FileSet, hashFile, isSettled, stampOfSet } from "./file-set.ts";
import { GitTree, repositoryStamp } from "./git-tree.ts";

/**
 * Something that a result depends on.
 *
 * | kind     | what counts                                                          |
 * | -------- | -------------------------------------------------------------------- |
 * | file     | Its content. The digest is its `contentHash`                         |
 * | entry    | Whether the path exists, its type, and where its links lead          |
 * | listing  | That, and the names and types in the folder                          |
 * | tree     | That, and everything below the path, with the executable bits        |
 * | matches  | The names, content and executable bits of the files that `set` holds |
 * | commit   | The commit that the work tree `subject` has checked out              |
 * | dirty    | Whether that work tree has uncommitted changes                       |
 * | variable | The value of the environment variable                                |
 */
export interface Dependency {
  kind: "file" | "entry" | "listing" | "tree" | "matches" | "commit" | "dirty" | "variable";
  subject: string;
  /** The top of a work tree. An entry, listing or tree then counts only as far as git tracks it. */
  git?: string;
  set?: Omit<FileSet, "root">;
}

/** Its stamp and digest are empty where nothing matches. */
export function matchesOf({ root, patterns, except }: FileSet): Dependency {
  return { kind: "matches", subject: root, set: { patterns, except } };
}

function setOf({ subject, set }: Dependency): FileSet {
  return { root: subject, patterns: [], ...set };
}

function keyOf({ kind, subject, git, set }: Dependency): string {
  return `${kind} ${git}\0${subject}\0${JSON.stringify(set)}`;
}

export interface Observation extends Dependency {
  stamp: string;
  digest: string;
}

/** A path as bytes held in Latin-1, since a name need not be UTF-8. */
type Found = [path: string, stats: Stats | undefined];

/** Checking more than this would take longer than asking Nix. */
const MAX_TREE_ENTRIES = 100_000;
const MAX_HASHED_BYTES = 64 * 1024 * 1024;

/** The stamp and digest of an observation that is never to hold. */
export const UNSETTLED = "unsettled";

function withStats(path: string): Found {
  return [path, unlessMissing(() => lstatSync(bytesOf(path), { throwIfNoEntry: false }))];
}

function walk(top: string): Found[] {
  const found = [withStats(toRaw(top))];
  for (const [path, stats] of found) {
    if (!stats?.isDirectory()) continue;
    for (const name of readdirSync(bytesOf(path), "latin1").sort()) found.push(withStats(`${path}/${name}`));
    if (found.length > MAX_TREE_ENTRIES) throw new RangeError(`${top} is too large to observe`);
  }
  return found;
}

function contentOf(path: string | Buffer, stats: Stats | undefined): string {
  if (stats?.isDirectory()) return "folder";
  return stats?.isFile() && stats.size <= MAX_HASHED_BYTES ? hashFile(path) : stampOf(stats);
}

function memberDigest([path, stats]: Found): string {
  if (stats?.isSymbolicLink()) return `${path}\0link ${readlinkSync(bytesOf(path), "latin1")}`;
  return `${path}\0${stats?.isFile() && stats.mode & 0o100} ${contentOf(bytesOf(path), stats)}`;
}

function remembered<T>(memory: Map<string, T>, key: string, make: () => T): T {
  if (!memory.has(key)) memory.set(key, make());
  return memory.get(key) as T;
}

/** Reads the disk and the variables, and remembers each answer. Make a new one after anything slow, such as Nix. */
export class Observer {
  /** Some observations held by content alone, and now have new stamps that are worth saving. */
  restamped = false;
  private readonly texts = new Map<string, string>();
  /** The dependencies that changed so recently that their stamps might hide another change. */
  private readonly recent = new Set<string>();
  private readonly members = new Map<string, Found[]>();
  private readonly trees = new Map<string, GitTree | undefined>();

  /** It never holds where the subject cannot be read, or was written after `since`: a reader may have seen either version. */
  observe(dependency: Dependency, since: number = Number.POSITIVE_INFINITY): Observation {
    try {
      const observation = { ...dependency, stamp: this.reliableStamp(dependency), digest: this.digest(dependency) };
      if (!this.wasWritten(dependency, since)) return observation;
    } catch {
      // An unreadable subject is unsettled too.
    }
    return { ...dependency, stamp: UNSETTLED, digest: UNSETTLED };
  }

  holds(observation: Observation): boolean {
    try {
      if (this.stamp(observation) === observation.stamp) return true;
      if (this.digest(observation) !== observation.digest) return false;
      observation.stamp = this.reliableStamp(observation);
      this.restamped = true;
      return true;
    } catch {
      return false;
    }
  }

  /** The quick half of `holds`, which reads no content. */
  isUntouched(observation: Observation): boolean {
    return unlessFaulty(() => this.stamp(observation)) === observation.stamp;
  }

  /** Throws where git cannot read the repository. */
  gitTree(top: string): GitTree {
    const tree = remembered(this.trees, top, () => GitTree.at(top));
    if (!tree) throw new Error(`git cannot list ${top}`);
    return tree;
  }

  private wasWritten(dependency: Dependency, since: number): boolean {
    const { kind, subject } = dependency;
    const looked = kind === "file" || kind === "listing" ? [statIfPresent(subject)] : [];
    const inside = kind === "tree" ? this.membersOf(dependency) : [];
    // Nix itself writes flake.lock. A time in the future comes from another machine's clock.
    const isOthers = ([path, stats]: Found): boolean => !stats?.isDirectory() && !path.endsWith("/flake.lock");
    return [
      ...(subject.endsWith("/flake.lock") ? [] : looked),
      ...inside.filter(isOthers).map(([, stats]) => stats),
    ].some((stats) => stats && stats.ctimeMs > since && stats.ctimeMs <= Date.now() + 1);
  }

  private membersOf({ subject, git }: Dependency): Found[] {
    return remembered(this.members, `${git}\0${subject}`, () => {
      const real = unlessMissing(() => realpathSync(subject));
      if (!real) return [];
      return git ? this.gitTree(git).filesIn(real).map(withStats) : walk(real);
    });
  }

  private repository(top: string | undefined): string {
    if (!top) return "";
    return remembered(this.texts, `repository ${top}`, () => repositoryStamp(top) ?? crypto.randomUUID());
  }

  private reliableStamp(dependency: Dependency): string {
    const stamp = this.stamp(dependency);
    return this.recent.has(keyOf(dependency)) ? `recent ${stamp}` : stamp;
  }

  private stamp(dependency: Dependency): string {
    const { kind, subject, git } = dependency;
    return remembered(this.texts, `stamp ${keyOf(dependency)}`, () => {
      if (kind === "variable") return this.digest(dependency);
      if (kind === "commit") return this.repository(subject);
      if (kind === "dirty") return this.stamp({ kind: "tree", subject, git: subject });
      if (kind === "matches") {
        const summary = stampOfSet(setOf(dependency));
        if (!summary.isSettled) this.recent.add(keyOf(dependency));
        return summary.stamp;
      }
      const stats = statIfPresent(subject);
      if (kind === "file" && stats?.isFile() && !isSettled(stats, Date.now())) this.recent.add(keyOf(dependency));
      const own = stampOf(stats) + this.repository(git);
      if (kind !== "tree") return own;
      return hashBytes([own, ...this.membersOf(dependency).map(([path, stats]) => path + stampOf(stats))].join("\0"));
    });
  }

  private digest(dependency: Dependency): string {
    const { kind, subject } = dependency;
    return remembered(this.texts, `digest ${keyOf(dependency)}`, () => {
      switch (kind) {
        case "file":
          return contentOf(subject, statIfPresent(subject));
        case "entry":
          return this.entry(dependency);
        case "listing":
          return hashBytes([this.entry(dependency), ...this.names(dependency)].join("/"));
        case "tree":
          return hashBytes([this.entry(dependency), ...this.membersOf(dependency).map(memberDigest)].join("\0"));
        case "matches":
          return digestOfSet(setOf(dependency));
        case "commit":
          return this.gitTree(subject).commit ?? "";
        case "dirty":
          return String(gitOutput(subject, "--no-optional-locks", "status", "--porcelain", "-uno")?.length !== 0);
        case "variable":
          return hashBytes(toolEnvironment()[subject] ?? "");
      }
    });
  }

  private entry({ subject, git }: Dependency): string {
    const own = unlessMissing(() => lstatSync(subject, { throwIfNoEntry: false }));
    if (!own) return "";
    const real = unlessMissing(() => realpathSync(subject));
    const tracked = git ? [subject, real ?? subject].map((path) => this.gitTree(git).tracks(path)) : [true];
    if (!tracked.includes(true)) return "";
    return `${own.isSymbolicLink() && readlinkSync(subject)} ${real} ${statIfPresent(subject)?.isDirectory()} ${tracked}`;
  }

  private names({ subject, git }: Dependency): string[] {
    const real = statIfPresent(subject)?.isDirectory() && realpathSync(subject);
    if (!real) return [];
    return readdirSync(real, { withFileTypes: true })
      .filter(({ name }) => !git || this.gitTree(git).tracks(join(real, name)))
      .map((each) => `${each.name} ${each.isFile()} ${each.isDirectory()}`)
      .sort();
  }
}
