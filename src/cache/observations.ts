// The one check of whether something on the disk is still as it was. A stamp, made of sizes and times, is compared
// first. Content is hashed only where the stamp differs, so touching a file or switching branches and back costs little.

import { lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { join } from "node:path";
import { toolEnvironment } from "../host/environment.ts";
import { stampOf, statIfPresent, unlessMissing } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import { hashBytes } from "../host/hash.ts";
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
 * | commit   | The commit that the work tree `subject` has checked out              |
 * | dirty    | Whether that work tree has uncommitted changes                       |
 * | variable | The value of the environment variable                                |
 */
export interface Dependency {
  kind: "file" | "entry" | "listing" | "tree" | "commit" | "dirty" | "variable";
  subject: string;
  /** The top of a work tree. An entry, listing or tree then counts only as far as git tracks it. */
  git?: string;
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

function bytesOf(path: string): Buffer {
  return Buffer.from(path, "latin1");
}

function withStats(path: string): Found {
  return [path, unlessMissing(() => lstatSync(bytesOf(path), { throwIfNoEntry: false }))];
}

function walk(top: string): Found[] {
  const found = [withStats(Buffer.from(top).toString("latin1"))];
  for (const [path, stats] of found) {
    if (!stats?.isDirectory()) continue;
    for (const name of readdirSync(bytesOf(path), "latin1").sort()) found.push(withStats(`${path}/${name}`));
    if (found.length > MAX_TREE_ENTRIES) throw new RangeError(`${top} is too large to observe`);
  }
  return found;
}

function contentOf(path: string | Buffer, stats: Stats | undefined): string {
  if (stats?.isDirectory()) return "folder";
  return stats?.isFile() && stats.size <= MAX_HASHED_BYTES ? hashBytes(readFileSync(path)) : stampOf(stats);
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
  private readonly members = new Map<string, Found[]>();
  private readonly trees = new Map<string, GitTree | undefined>();

  /** It never holds where the subject cannot be read, or was written after `since`: a reader may have seen either version. */
  observe(dependency: Dependency, since: number = Number.POSITIVE_INFINITY): Observation {
    try {
      const observation = { ...dependency, stamp: this.stamp(dependency), digest: this.digest(dependency) };
      if (!this.wasWritten(dependency, since)) return observation;
    } catch {
      // An unreadable subject is unsettled too.
    }
    return { ...dependency, stamp: UNSETTLED, digest: UNSETTLED };
  }

  holds(observation: Observation): boolean {
    try {
      const stamp = this.stamp(observation);
      if (stamp === observation.stamp) return true;
      if (this.digest(observation) !== observation.digest) return false;
      observation.stamp = stamp;
      this.restamped = true;
      return true;
    } catch {
      return false;
    }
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

  private stamp(dependency: Dependency): string {
    const { kind, subject, git } = dependency;
    return remembered(this.texts, `stamp ${kind} ${git}\0${subject}`, () => {
      if (kind === "variable") return this.digest(dependency);
      if (kind === "commit") return this.repository(subject);
      if (kind === "dirty") return this.stamp({ kind: "tree", subject, git: subject });
      const own = stampOf(statIfPresent(subject)) + this.repository(git);
      if (kind !== "tree") return own;
      return hashBytes([own, ...this.membersOf(dependency).map(([path, stats]) => path + stampOf(stats))].join("\0"));
    });
  }

  private digest(dependency: Dependency): string {
    const { kind, subject, git } = dependency;
    return remembered(this.texts, `digest ${kind} ${git}\0${subject}`, () => {
      switch (kind) {
        case "file":
          return contentOf(subject, statIfPresent(subject));
        case "entry":
          return this.entry(dependency);
        case "listing":
          return hashBytes([this.entry(dependency), ...this.names(dependency)].join("/"));
        case "tree":
          return hashBytes([this.entry(dependency), ...this.membersOf(dependency).map(memberDigest)].join("\0"));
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
