// Lets one process at a time do a piece of work. A holder is an empty file, KEY.MACHINE.PID.STARTED.RANDOM, and has the
// lock if it saw no other live holder of that key after it had made its file. So only the dead are ever removed.
import { readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { linkTarget, makePrivateFolder, statIfPresent } from "../host/files.ts";
import { hashBytes } from "../host/hash.ts";
import { pidExists } from "../host/process/pids.ts";
import { identify, isAlive, processTable } from "../host/process/table.ts";
import { backgroundOutput } from "../ui/background-output.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { cachePath } from "./layout.ts";

const HEARTBEAT_MS = 2000;
const ABANDONED_AFTER_MS = 15_000;
const ANNOUNCE_AFTER_MS = 1000;
const LONGEST_PAUSE_MS = 100;

let machine: string | undefined;

/** Differs after a reboot and in another container, where the same pids mean other processes. */
function thisMachine(): string {
  machine ??= hashBytes(`${processTable.bootId()} ${linkTarget("/proc/self/ns/pid")}`).slice(0, 8);
  return machine;
}

function isAncestor(pid: number): boolean {
  let current = process.ppid;
  while (current > 1 && current !== pid) current = processTable.list(current)[0]?.parent ?? 0;
  return current === pid;
}

export interface WaitOptions {
  /** Shown when the wait takes more than a moment. */
  waiting: string;
  /** Ends the wait without the lock. */
  givesUp?(): boolean;
}

export class Lock {
  private readonly key: string;
  private files: string[] = [];
  private heartbeat: Timer | undefined;

  constructor(
    name: string,
    private readonly folder: string = cachePath("locks"),
  ) {
    this.key = hashBytes(name);
  }

  /** Whether only processes that started this one hold it. They are most likely waiting for us. */
  isHeldByAncestor(): boolean {
    const holders = this.otherHolders();
    return holders.length > 0 && holders.every((pid) => pid > 0 && isAncestor(pid));
  }

  async take({ waiting, givesUp }: WaitOptions): Promise<void> {
    const announcement = setTimeout(() => (backgroundOutput.step ?? inform)(waiting), ANNOUNCE_AFTER_MS);
    try {
      // Two that try at the same moment both step back, so they must not pause equally long.
      for (let pause = 10; !this.tryToTake(); pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
        await Bun.sleep(pause * (0.5 + Math.random()));
        if (givesUp?.()) return;
      }
    } finally {
      clearTimeout(announcement);
    }
    this.heartbeat = setInterval(() => {
      for (const file of this.files) unlessFaulty(() => utimesSync(file, new Date(), new Date()));
    }, HEARTBEAT_MS);
  }

  /** The lock stays taken while that process lives, even if we are killed. */
  shareWith(pid: number): void {
    if (this.files.length > 0) unlessFaulty(() => this.addHolder(pid));
  }

  release(): void {
    clearInterval(this.heartbeat);
    for (const file of this.files) unlessFaulty(() => rmSync(file, { force: true }));
    this.files = [];
  }

  private addHolder(pid: number): void {
    const started = unlessFaulty(() => identify(pid))?.started ?? "";
    const file = [`${this.folder}/${this.key}`, thisMachine(), pid, started, crypto.randomUUID()].join(".");
    writeFileSync(file, "");
    this.files.push(file);
  }

  private tryToTake(): boolean {
    if (this.otherHolders().length > 0) return false;
    this.addHolder(process.pid);
    if (this.otherHolders().length === 0) return true;
    this.release();
    return false;
  }

  /** Their pids, with 0 for one on another machine. Only its heartbeat shows that such a holder lives. */
  private otherHolders(): number[] {
    makePrivateFolder(this.folder);
    return readdirSync(this.folder).flatMap((name) => {
      const [file, [key, place, id, started]] = [`${this.folder}/${name}`, name.split(".")];
      if (key !== this.key || this.files.includes(file)) return [];
      const pid = Number(id);
      if (place !== thisMachine()) {
        if (Date.now() - (statIfPresent(file)?.mtimeMs ?? 0) < ABANDONED_AFTER_MS) return [0];
      } else if (started ? isAlive({ pid, started }) : pidExists(pid)) return [pid];
      unlessFaulty(() => rmSync(file, { force: true }));
      return [];
    });
  }
}

/** Lets several terminals share one piece of work. The cache may be deleted meanwhile, so its writes must be atomic. */
export async function withLock<T>(
  name: string,
  work: () => Promise<T>,
  waiting: string = "waiting for another devshell to finish building",
): Promise<T> {
  const lock = new Lock(name);
  await lock.take({ waiting });
  try {
    return await work();
  } finally {
    lock.release();
  }
}
