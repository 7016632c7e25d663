// Adds to a private copy what git's checkout has left out, although the user has it.
import { chmodSync, constants, copyFileSync, readFileSync } from "node:fs";
import { statIfPresent } from "../../host/files.ts";
import { pathIn, pathList, type RawPath, statsOf, type WorkTree } from "./work-tree.ts";

const LARGEST_POINTER = 200;
const POINTER = /^version https:\/\/git-lfs\S+\noid sha256:((\w\w)(\w\w)\w{60})\n/;

/** A file outside a sparse checkout is on the disk all the same after a conflict, or for `git add --sparse`. */
export function addSparseFiles(original: WorkTree, copy: WorkTree, changed: RawPath[]): void {
  const files = changed.filter((file) => !statsOf(pathIn(copy.top, file)) && statsOf(pathIn(original.top, file)));
  if (files.length === 0) return;
  copy.git(["update-index", "--no-skip-worktree", "-z", "--stdin"], pathList(files));
  copy.git(["checkout-index", "-u", "-z", "--stdin"], pathList(files));
}

/** Git LFS would download what the user chose not to have. So it writes pointers, and we fill in what is at hand. */
export function addLfsFiles(copy: WorkTree, tracked: Iterable<RawPath>, objects: string): void {
  if (!statIfPresent(objects)) return;
  const filled = [...tracked].filter((file) => {
    const path = pathIn(copy.top, file);
    const stats = statsOf(path);
    if (!stats?.isFile() || stats.size > LARGEST_POINTER) return false;
    const pointer = POINTER.exec(readFileSync(path, "latin1"));
    const object = pointer && `${objects}/${pointer[2]}/${pointer[3]}/${pointer[1]}`;
    if (!object || !statIfPresent(object)) return false;
    copyFileSync(object, path, constants.COPYFILE_FICLONE);
    chmodSync(path, stats.mode);
    return true;
  });
  if (filled.length > 0) copy.git(["update-index", "-z", "--stdin"], pathList(filled));
}
