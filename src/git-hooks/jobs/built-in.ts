// The ready-made checks that need no program.
import type { BuiltInCheck } from "../../extras/git/ready-made.ts";
import type { Job } from "../../extras/git/stored.ts";
import type { Subject } from "./subjects.ts";
import { pathIn, pathList, type RawPath, shown, statsOf, versionAt, type WorkTree } from "./work-tree.ts";

type Check = (tree: WorkTree, files: RawPath[], job: Job, subject: Subject) => string[];

const LARGEST_TEXT = 64_000_000;
// A line of equals signs alone also underlines a heading, so it is no proof.
const CONFLICT_MARKER = /^(<{7}|>{7})( |\r?$)/m;
const PRIVATE_KEY = /BEGIN (\w+ )*PRIVATE KEY( BLOCK)?( ?-{4})|PuTTY-User-Key-File-\d:|BEGIN OpenVPN Static key V\d/;

function sizeOf({ top }: WorkTree, path: RawPath): number {
  return statsOf(pathIn(top, path))?.size ?? 0;
}

function search(pattern: RegExp, finding: string, skipsBinary: boolean): Check {
  return (tree, files) =>
    files.flatMap((path) => {
      const text =
        (sizeOf(tree, path) < LARGEST_TEXT && versionAt(pathIn(tree.top, path))?.content.toString("latin1")) || "";
      const at = skipsBinary && text.slice(0, 8000).includes("\0") ? -1 : text.search(pattern);
      return at < 0 ? [] : [`${shown(path)}:${text.slice(0, at).split("\n").length}: ${finding}`];
    });
}

const largeFiles: Check = (tree, files, { maxKb }, { added }) => {
  const large = files.filter((path) => added.has(path) && sizeOf(tree, path) > maxKb * 1024);
  if (large.length === 0) return [];
  // Three fields for each file: its path, the attribute and its value.
  const filters = tree.git(["check-attr", "-z", "--stdin", "filter"], pathList(large));
  return large
    .filter((_, index) => filters[index * 3 + 2] !== "lfs")
    .map((path) => `${shown(path)}: ${Math.ceil(sizeOf(tree, path) / 1024)} KB, and max_kb is ${maxKb}`);
};

/** Each gives one line for each file that fails. */
export const BUILT_IN: Record<BuiltInCheck, Check> = {
  "conflict markers": search(CONFLICT_MARKER, "a conflict marker", true),
  "private keys": search(PRIVATE_KEY, "a private key", false),
  "large files": largeFiles,
};
