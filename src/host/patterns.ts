// The one way to match files by patterns. Patterns and paths are relative to the same folder.
//
//   src/lib, src/lib/   that file, or everything in that folder
//   *.ts                a wildcard and no slash: such a name at any depth (./*.ts stays at the top)
//   src/**/*.{ts,js}    * and ? stay inside a name, ** crosses folders; [a-z], {a,b} and \ work as in a shell
//   !vendor             takes matches out again, wherever it stands in the list
import { type Dirent, lstatSync, readdirSync, realpathSync } from "node:fs";
import { join, normalize } from "node:path";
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
  const [itself, inside] = [new Bun.Glob(whole), new Bun.Glob(`${whole}/**`)];
  // `src/*` and `*.js` name files. They must not take in the content of a folder that happens to match.
  const mayBeFolder = text.endsWith("/") || !/[*?]/.test(names.at(-1) ?? "");
  return {
    start: names.slice(0, firstWild).join("/") || (whole.startsWith("/") ? "/" : ""),
    rest: names.slice(firstWild),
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

/** Lists only the folders that can hold a match, each once, and reads no file. */
export function findMatches(root: string, patterns: readonly string[], { followLinks }: DiskOptions = {}): DiskMatches {
  const { wanted, unwanted } = compileAll(patterns, {});
  const isUnwanted = (path: string): boolean => unwanted.some((each) => each.matches(path));
  // Two names that no pattern spells out can both be unwanted only if everything in the folder is.
  const isWhollyUnwanted = (folder: string): boolean =>
    isUnwanted(`${folder}/\x01`) && isUnwanted(`${folder}/\x01/\x01`);
  const onDisk = (path: string): string => (path.startsWith("/") ? path : join(root, path));
  const [files, missing, listings] = [new Set<string>(), new Set<string>(), new Map<string, Dirent[]>()];
  // A pattern follows each link once, so that links which lead to each other end.
  const followed = new Set<string>();
  const follows = (pattern: Pattern, folder: string, name: string): boolean => {
    if (!followLinks || (folder === "" && GENERATED_LINK.test(name) && !pattern.rest.includes(name))) return false;
    const place = placeOfFolderLink(onDisk(folder), name);
    if (place === undefined || followed.has(place)) return false;
    followed.add(place);
    return true;
  };

  const walk = (pattern: Pattern, folder: string, reach: number): void => {
    if (folder && isWhollyUnwanted(folder)) return;
    const entries = listings.get(folder) ?? pathsBehind(onDisk(folder)).flatMap(entriesOf);
    listings.set(folder, entries);
    const prefix = folder === "" || folder === "/" ? folder : `${folder}/`;
    for (const entry of entries) {
      const path = prefix + entry.name;
      const isLink = entry.isSymbolicLink();
      if ((isLink || entry.isFile()) && pattern.matches(path) && !isUnwanted(path)) files.add(path);
      if (reach === 0 || !(isLink || entry.isDirectory())) continue;
      const isGenerated = GENERATED_FOLDERS.includes(entry.name) && !pattern.rest.includes(entry.name);
      if (!isGenerated && (!isLink || follows(pattern, folder, entry.name))) walk(pattern, path, reach - 1);
    }
  };

  for (const pattern of wanted) {
    const { start } = pattern;
    followed.clear();
    if (statIfPresent(onDisk(start))?.isDirectory()) walk(pattern, start, pattern.reach);
    else if (!unlessMissing(() => lstatSync(onDisk(start)))) missing.add(start);
    else if (pattern.matches(start) && !isUnwanted(start)) files.add(start);
  }
  return { files: [...files].sort(), folders: [...listings.keys()].sort(), missing: [...missing].sort() };
}
