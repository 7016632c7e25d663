// Release 0.1.0 moved unstaged changes into the git folder while jobs ran. This gives back what a killed hook left:
//
//   owner-PID-START   who was using it; renaming this file takes the shelf over
//   journal.json      the paths, each with `deleted` where the user had deleted the file and some folders around it
//   yours/PATH        the user's version
//   judged/PATH       the version that took its place
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { unlessMissing } from "../host/files.ts";
import { gitFolderOf } from "../host/git.ts";
import { identify, isAlive } from "../host/process/table.ts";
import { inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { merged } from "./jobs/fixes.ts";
import {
  areSame,
  parentOf,
  pathIn,
  type RawPath,
  shown,
  statsOf,
  type Version,
  versionAt,
  WorkTree,
} from "./jobs/work-tree.ts";

export function shelfOf(top: string): string {
  return join(gitFolderOf(top), "devshell-unstaged");
}

/** The name of the owner's file, if that process has ended. */
export function deadOwner(top: string): string | undefined {
  const name = unlessMissing(() => fs.readdirSync(shelfOf(top)))?.find((each) => each.startsWith("owner-"));
  const [, pid, started = ""] = /^owner-(\d+)-(.*)$/.exec(name ?? "") ?? [];
  return isAlive({ pid: Number(pid), started: decodeURIComponent(started) }) ? undefined : name;
}

function fileOrLink(path: Buffer): Version | undefined {
  return statsOf(path)?.isSymbolicLink() ? { content: fs.readlinkSync(path, "buffer"), mode: 0 } : versionAt(path);
}

function move(from: Buffer, to: Buffer): void {
  fs.mkdirSync(parentOf(to), { recursive: true });
  try {
    fs.renameSync(from, to);
  } catch {
    // A linked work tree can lie on another file system than the git folder.
    fs.rmSync(to, { force: true });
    if (statsOf(from)?.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(from, "buffer"), to);
    else fs.copyFileSync(from, to);
  }
}

/** False where the user has worked on since, and the two versions cannot be joined. */
function putBack(top: string, path: RawPath, deleted?: { folders: number }): boolean {
  const places = [`${shelfOf(top)}/yours`, `${shelfOf(top)}/judged`, top].map((folder) => pathIn(folder, path));
  const [shelved, , file] = places as [Buffer, Buffer, Buffer];
  const [yours, judged, current] = places.map(fileOrLink);
  if (deleted && current && areSame(current, judged)) {
    fs.rmSync(file);
    let folder = parentOf(file);
    for (let left = deleted.folders; left > 0 && fs.readdirSync(folder).length === 0; left--, folder = parentOf(folder))
      fs.rmdirSync(folder);
  }
  if (!yours || areSame(current, yours)) return true;
  if (!areSame(current, judged)) {
    if (!current || !judged || areSame(yours, judged)) return false;
    const both =
      yours.mode && current.mode && merged(new WorkTree(top), yours.content, judged.content, current.content);
    if (!both) return false;
    fs.writeFileSync(shelved, both);
  }
  move(shelved, file);
  return true;
}

/** Says whether there was anything to give back. */
export function restoreShelf(top: string): boolean {
  const [shelf, owner] = [shelfOf(top), deadOwner(top)];
  if (!owner) return false;
  const ours = join(shelf, `owner-${process.pid}-${encodeURIComponent(identify(process.pid)?.started ?? "")}`);
  unlessMissing(() => fs.renameSync(join(shelf, owner), ours));
  if (!fs.existsSync(ours)) return false;
  const kept = join(dirname(shelf), "devshell-saved", new Date().toISOString().replaceAll(":", "-"));
  const items: { path: RawPath; deleted?: { folders: number } }[] = JSON.parse(
    fs.readFileSync(join(shelf, "journal.json"), "utf8"),
  );
  for (const { path, deleted } of items) {
    if (putBack(top, path, deleted)) continue;
    move(pathIn(`${shelf}/yours`, path), pathIn(kept, path));
    warn({
      message: `${shown(path)} has changed since; your version from before is in ${displayPath(kept)}/${shown(path)}`,
    });
  }
  fs.rmSync(shelf, { recursive: true });
  inform("a git hook was killed while your unstaged changes were put aside; they are back");
  return true;
}
