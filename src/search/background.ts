// Has another devshell build or check an index, and keeps a note of how far it is.

import { rmSync } from "node:fs";
import { setPriority } from "node:os";
import { basename } from "node:path";
import { cachePath } from "../cache/layout.ts";
import type { Variables } from "../host/environment.ts";
import { readCachedJson, writeAtomically } from "../host/files.ts";
import { startDetachedSelf } from "../host/process/detached.ts";
import { isOwnPid } from "../host/process/pids.ts";
import type { ProjectOptions } from "../project/selection.ts";

interface Note {
  pid: number;
  percent: number;
  at: number;
}

/** `failed`: an earlier process ended without an index. */
export type IndexerState = Note | "failed" | undefined;

const INDEXER_VARIABLE = "_DEVSHELL_INDEXER";
const LOW_PRIORITY = 10;
/** By then the pid may be another process's. */
const NOTE_HOLDS_MS = 15 * 60_000;

export const isIndexer: boolean = process.env[INDEXER_VARIABLE] === "1";

function noteFile(folder: string): string {
  return cachePath("scratch", `indexer-${basename(folder)}`);
}

export function noteProgress(folder: string, percent: number, pid: number = process.pid): void {
  writeAtomically(noteFile(folder), JSON.stringify({ pid, percent, at: Date.now() } satisfies Note));
}

export function noteFinished(folder: string): void {
  rmSync(noteFile(folder), { force: true });
}

export function indexerState(folder: string): IndexerState {
  const note = readCachedJson<Note>(noteFile(folder));
  if (!note) return undefined;
  return isOwnPid(note.pid) && Date.now() - note.at < NOTE_HOLDS_MS ? note : "failed";
}

/** Starts the same search in a session of its own, where it waits for the whole index. Gives its pid. */
export function startIndexer({ config, use, prjRoot, offline, locked }: ProjectOptions): number {
  const flags = [
    ...Object.entries({ config, use, "prj-root": prjRoot }).flatMap(([name, value]) =>
      value ? [`--${name}`, value] : [],
    ),
    ...Object.entries({ offline, locked }).flatMap(([name, isOn]) => (isOn ? `--${name}` : [])),
  ];
  const child = startDetachedSelf([...flags, "search", "anything"], {
    env: { ...(process.env as Variables), [INDEXER_VARIABLE]: "1" },
  });
  try {
    setPriority(child.pid, LOW_PRIORITY);
  } catch {
    // It has ended already, or has a lower priority by inheritance.
  }
  return child.pid;
}
