import { lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { toolEnvironment } from "../../host/environment.ts";
import { isInside, statIfPresent, unlessMissing } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { storeFolder } from "../run/process.ts";
import { gitTree } from "./git-tree.ts";

/** Something outside the store that an evaluation depended on. */
export type Dependency = [
  kind /** A path's type, and where its links lead. */:
    | "entry"
    /** That, and the file's content. */
    | "file"
    /** That, and the names in the folder. */
    | "listing"
    /** Everything below a path. */
    | "tree"
    /** A work tree's commit and tracked files. */
    | "git"
    | "variable",
  subject: string,
];

/** A dependency's state. The digest is of content, and is worked out again only when the cheaper stamp differs. */
export type Observation = [...Dependency, stamp: string, digest: string];

interface Sight {
  facts: string;
  /** Paths as bytes, held as Latin-1, since a name need not be UTF-8. */
  files: [path: string, stats: Stats | undefined][];
}

/** Checking more than this would take longer than asking Nix. */
const MAX_TREE_ENTRIES = 100_000;
const MAX_HASHED_BYTES = 16 * 1024 * 1024;

function bytesOf(path: string): Buffer {
  return Buffer.from(path, "latin1");
}

function withStats(path: string): Sight["files"][number] {
  return [path, unlessMissing(() => lstatSync(bytesOf(path), { throwIfNoEntry: false }))];
}

function walk(top: string): Sight["files"] {
  const found = [withStats(top)];
  for (const [path, stats] of found) {
    if (!stats?.isDirectory()) continue;
    for (const name of readdirSync(bytesOf(path), "latin1").sort()) found.push(withStats(`${path}/${name}`));
    if (found.length > MAX_TREE_ENTRIES) throw new RangeError(`${top} is too large to observe`);
  }
  return found;
}

function look([kind, subject]: Dependency): Sight {
  if (kind === "variable") return { facts: toolEnvironment()[subject] ?? "", files: [] };
  const real = unlessMissing(() => realpathSync(subject));
  const facts = `${unlessMissing(() => lstatSync(subject).isSymbolicLink())} ${real} ${statIfPresent(subject)?.isDirectory()}`;
  if (!real || kind === "entry" || isInside(storeFolder(), real)) return { facts, files: [] };
  const top = Buffer.from(real).toString("latin1");
  switch (kind) {
    case "file":
      return { facts, files: [withStats(top)] };
    case "listing": {
      const entries = readdirSync(real, { withFileTypes: true });
      return {
        facts: facts + entries.map((each) => `/${each.name}${each.isFile()}${each.isDirectory()}`).sort(),
        files: [],
      };
    }
    case "tree":
      return { facts, files: walk(top) };
    default: {
      const tree = gitTree(real);
      if (!tree) throw new Error(`git cannot list ${real}`);
      return { facts: facts + tree.commit, files: tree.files.map((path) => withStats(`${top}/${path}`)) };
    }
  }
}

function fileStamp(stats: Stats | undefined): string {
  return stats?.isDirectory() ? "folder" : `${stats?.ino}:${stats?.size}:${stats?.mtimeMs}:${stats?.ctimeMs}`;
}

function fileDigest(stats: Stats | undefined, path: string): string {
  if (stats?.isSymbolicLink()) return `link ${readlinkSync(bytesOf(path), "latin1")}`;
  if (!stats?.isFile() || stats.size > MAX_HASHED_BYTES) return fileStamp(stats);
  return `${stats.mode & 0o100} ${hashBytes(readFileSync(bytesOf(path)))}`;
}

function summary({ facts, files }: Sight, describe: typeof fileDigest): string {
  return hashBytes([facts, ...files.map(([path, stats]) => `${path}\0${describe(stats, path)}`)].join("\0"));
}

/**
 * Records the dependencies of an evaluation that began at `started`. Undefined where one cannot be read, or was
 * written meanwhile, since Nix may have seen either version. Nix itself writes flake.lock.
 */
export function observe(dependencies: readonly Dependency[], started: number): Observation[] | undefined {
  const distinct = [...new Map(dependencies.map((dependency) => [dependency.join(), dependency])).values()];
  try {
    const observations: Observation[] = [];
    for (const dependency of distinct) {
      const sight = look(dependency);
      observations.push([...dependency, summary(sight, fileStamp), summary(sight, fileDigest)]);
      const isRecent = ([path, stats]: Sight["files"][number]): boolean =>
        !!stats && !stats.isDirectory() && stats.ctimeMs > started && !path.endsWith("/flake.lock");
      if (sight.files.some(isRecent)) return undefined;
    }
    return observations;
  } catch {
    return undefined;
  }
}

/** Compares observations with the present, and looks at each dependency once. */
export class Observer {
  /** Some observations held by content alone, and now have new stamps that are worth saving. */
  restamped = false;
  private readonly seen = new Map<string, { sight: Sight; stamp: string; digest?: string }>();

  holds(observation: Observation): boolean {
    const [kind, subject, stamp, digest] = observation;
    try {
      let now = this.seen.get(`${kind} ${subject}`);
      if (!now) {
        const sight = look([kind, subject]);
        now = { sight, stamp: summary(sight, fileStamp) };
        this.seen.set(`${kind} ${subject}`, now);
      }
      if (now.stamp === stamp) return true;
      now.digest ??= summary(now.sight, fileDigest);
      if (now.digest !== digest) return false;
      observation[2] = now.stamp;
      this.restamped = true;
      return true;
    } catch {
      return false;
    }
  }
}
