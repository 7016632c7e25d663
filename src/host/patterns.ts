// The one way to match files by patterns. Patterns and paths are relative to the same folder.
//
//   src/lib, src/lib/   that file, or everything in that folder
//   *.ts                a wildcard and no slash: such a name at any depth (./*.ts stays at the top)
//   src/**/*.{ts,js}    * and ? stay inside a name, ** crosses folders; [a-z], {a,b} and \ work as in a shell
//   !vendor             takes matches out again, wherever it stands in the list
import { type Dirent, lstatSync, readdirSync, realpathSync } from "node:fs";
import { join, normalize, resolve } from "node:path";
import { errorCode, unlessFaulty } from "../ui/errors.ts";
import { isInside, statIfPresent, unlessMissing } from "./files.ts";
import { pathsBehind } from "./raw-names.ts";

export interface MatchOptions {
  /** Lets a plain name such as `Dockerfile` match at any depth too, as in .gitignore. */
  namesAnywhere?: boolean;
}

export interface DiskOptions {
  /** Also enters links to folders, as a compiler does. */
  followLinks?: boolean;
}

export interface DiskMatches {
  /**
   * Sorted, and relative to the root. A link counts as a file unless a pattern's fixed start leads through it.
   * Open them through `pathsBehind`, as a name need not be UTF-8.
   */
  files: string[];
  /** The folders that were listed; "" is the root. A new match changes one of them, or one of `missing` appears. */
  folders: string[];
  /** The fixed starts of patterns that do not exist. */
  missing: string[];
}

/** Is given what `DiskMatches` lists, one path at a time. A folder comes before it is listed. */
export interface MatchVisitor {
  file(path: string): void;
  folder?(path: string): void;
  missing?(path: string): void;
}

/** On disk, a wildcard enters these only where its pattern names them. Tools fill them, and they are large. */
const GENERATED_FOLDERS = [".git", "node_modules", ".venv", ".data", ".direnv"];

/** The same for the links that Nix and Bazel make to what they have built. */
const GENERATED_LINK = /^(result(-.+)?|bazel-.+)$/;

interface Pattern {
  /** The leading names that hold no wildcard. */
  start: string;
  /** The names after those. */
  rest: string[];
  /** How many folders deep below its start it can match. */
  reach: number;
  matches(path: string): boolean;
}

export function hasWildcard(pattern: string): boolean {
  return /[*?[{\\]/.test(pattern) || pattern.startsWith("!");
}

function compile(text: string, { namesAnywhere }: MatchOptions): Pattern {
  const isName = !/\/./.test(text) && !/^\.{0,2}\/?$/.test(text);
  const clean = normalize(text).replace(/(?<=.)\/$/, "");
  const whole = isName && (namesAnywhere || hasWildcard(text)) ? `**/${clean}` : clean;
  if (whole === ".") return { start: "", rest: [], reach: Infinity, matches: () => true };
  const names = whole.split("/");
  const firstWild = names.findIndex(hasWildcard);
  // `app/[id].ts` is far more often a file's own name than a choice of two letters, so it matches both ways.
  const isItself = (path: string): boolean => path === clean || path.startsWith(`${clean}/`);
  if (firstWild < 0) return { start: whole, rest: [], reach: Infinity, matches: isItself };
  const start = names.slice(0, firstWild).join("/") || (whole.startsWith("/") ? "/" : "");
  const rest = names.slice(firstWild);
  // `src/**` and `src/**/*.ts` are the usual patterns for many files, and need no call of the glob for each.
  const [isUsual, ending = ""] = (!text.endsWith("/") && /^\*\*(?:\/\*([\w.-]*))?$/.exec(rest.join("/"))) || [];
  if (isUsual) {
    const prefix = start === "" || start === "/" ? start : `${start}/`;
    return { start, rest, reach: Infinity, matches: (path) => path.startsWith(prefix) && path.endsWith(ending) };
  }
  const [itself, inside] = [new Bun.Glob(whole), new Bun.Glob(`${whole}/**`)];
  // `src/*` and `*.js` name files. They must not take in the content of a folder that happens to match.
  const mayBeFolder = text.endsWith("/") || !/[*?]/.test(names.at(-1) ?? "");
  return {
    start,
    rest,
    reach: mayBeFolder || whole.includes("**") ? Infinity : names.length - firstWild - 1,
    matches: (path) =>
      (!text.endsWith("/") && itself.match(path)) || (mayBeFolder && inside.match(path)) || isItself(path),
  };
}

function compileAll(patterns: readonly string[], options: MatchOptions): { wanted: Pattern[]; unwanted: Pattern[] } {
  const given = patterns.filter((text) => text !== "" && text !== "!");
  return {
    wanted: given.filter((text) => !text.startsWith("!")).map((text) => compile(text, options)),
    unwanted: given.filter((text) => text.startsWith("!")).map((text) => compile(text.slice(1), options)),
  };
}

/** A test for paths that are already known, as from git. It does not touch the disk. */
export function matcherFor(patterns: readonly string[], options: MatchOptions = {}): (path: string) => boolean {
  const { wanted, unwanted } = compileAll(patterns, options);
  return (path) => wanted.some((each) => each.matches(path)) && !unwanted.some((each) => each.matches(path));
}

function entriesOf(folder: string | Buffer): Dirent[] {
  try {
    return unlessMissing(() => readdirSync(folder, { withFileTypes: true })) ?? [];
  } catch (error) {
    // Such as a container's data folder. What we cannot list, the project's commands cannot read either.
    if (errorCode(error) === "EACCES") return [];
    throw error;
  }
}

/** Where the link itself really is, if it leads to a folder that does not hold it. */
function placeOfFolderLink(folder: string, name: string): string | undefined {
  return unlessFaulty(() => {
    const link = join(folder, name);
    if (!statIfPresent(link)?.isDirectory()) return undefined;
    const place = join(realpathSync(folder), name);
    return isInside(realpathSync(link), place) ? undefined : place;
  });
}

/**
 * Lists only the folders that can hold a match, and reads no file. The order is always the same. A file comes once for
 * each fixed start from which a pattern matches it.
 */
export function visitMatches(
  root: string,
  patterns: readonly string[],
  visitor: MatchVisitor,
  { followLinks }: DiskOptions = {},
): void {
  const { wanted, unwanted } = compileAll(patterns, {});
  const isUnwanted = (path: string): boolean => unwanted.some((each) => each.matches(path));
  const isMatch = (active: Pattern[], path: string): boolean =>
    active.some((each) => each.matches(path)) && !isUnwanted(path);
  // Two names that no pattern spells out can both be unwanted only if everything in the folder is.
  const isWhollyUnwanted = (folder: string): boolean =>
    isUnwanted(`${folder}/\x01`) && isUnwanted(`${folder}/\x01/\x01`);
  const onDisk = (path: string): string => (path.startsWith("/") ? path : join(root, path));
  // Each link is followed once, so that links which lead to each other end.
  const followed = new Set<string>();
  const follows = (folder: string, name: string): boolean => {
    const place = followLinks ? placeOfFolderLink(onDisk(folder), name) : undefined;
    if (place === undefined || followed.has(place)) return false;
    followed.add(place);
    return true;
  };

  const walk = (active: Pattern[], folder: string, depth: number): void => {
    if (folder && isWhollyUnwanted(folder)) return;
    visitor.folder?.(folder);
    const prefix = folder === "" || folder === "/" ? folder : `${folder}/`;
    const [files, below]: [string[], Dirent[]] = [[], []];
    for (const entry of pathsBehind(onDisk(folder)).flatMap(entriesOf)) {
      if (entry.isFile() || entry.isSymbolicLink()) files.push(entry.name);
      if (entry.isDirectory() || entry.isSymbolicLink()) below.push(entry);
    }
    for (const name of files.sort()) {
      const path = prefix + name;
      if (isMatch(active, path)) visitor.file(path);
    }
    for (const entry of below.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const [name, isLink] = [entry.name, entry.isSymbolicLink()];
      const isGenerated = GENERATED_FOLDERS.includes(name) || (isLink && folder === "" && GENERATED_LINK.test(name));
      const entering = active.filter(({ reach, rest }) => reach > depth && (!isGenerated || rest.includes(name)));
      if (entering.length > 0 && (!isLink || follows(folder, name))) walk(entering, prefix + name, depth + 1);
    }
  };

  for (const [start, active] of Map.groupBy(wanted, (pattern) => pattern.start)) {
    followed.clear();
    if (unlessFaulty(() => statIfPresent(onDisk(start)))?.isDirectory()) walk(active, start, 0);
    else if (!unlessMissing(() => lstatSync(onDisk(start)))) visitor.missing?.(start);
    else if (isMatch(active, start)) visitor.file(start);
  }
}

export function findMatches(root: string, patterns: readonly string[], options: DiskOptions = {}): DiskMatches {
  const [files, folders, missing] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const adder = (set: Set<string>) => (path: string) => set.add(path);
  visitMatches(root, patterns, { file: adder(files), folder: adder(folders), missing: adder(missing) }, options);
  return { files: [...files].sort(), folders: [...folders].sort(), missing: [...missing].sort() };
}

/** Whether one file could match both lists, as far as their fixed starts tell. */
export function mayOverlap(root: string, some: readonly string[], others: readonly string[]): boolean {
  const [ours = [], theirs = []] = [some, others].map((patterns) =>
    compileAll(patterns, {}).wanted.map(({ start }) => resolve(root, start)),
  );
  return ours.some((a) => theirs.some((b) => isInside(a, b) || isInside(b, a)));
}
