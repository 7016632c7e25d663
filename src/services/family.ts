// Finds and stops all the processes of one service, daemons included.

import {
  identify,
  type ProcessEntry,
  type ProcessId,
  processTable,
  procPids,
  readProc,
  sendSignal,
} from "../host/process/table.ts";
import { livingRelatives } from "../host/process/tree.ts";
import { isListening } from "./listeners.ts";

/** A service has it among its variables, and so a process that leaves the service's process group is still found. */
export const MARK_VARIABLE = "_DEVSHELL_SERVICE";

const KILL_PATIENCE_MS = 5000;
const LONGEST_PAUSE_MS = 100;

/**
 * The processes that a service has started. A pid alone never makes a member: only a pid with the start time that was
 * recorded, the service's mark, or being a member's child or in its process group.
 */
export class Family {
  /** Set once the service's own command has ended well, after which whatever is left is its daemon. */
  expectsDaemon = false;
  /** The bash that keeps its terminal open. It leads to members, but is none. */
  keeper?: number;

  constructor(
    readonly mark: string,
    public known: ProcessId[] = [],
  ) {}

  /**
   * A daemon such as redis leaves its parent and its process group, and overwrites its variables with its title. It
   * keeps its limit on file locks, which Linux hands down, shows and does not enforce. So that is a second mark.
   */
  get limitMark(): string {
    return String(Number.parseInt(`1${this.mark.slice(-12)}`, 16));
  }

  /** For a child of ours that has not been waited for. */
  add(pid: number): void {
    const child = identify(pid);
    if (child) this.known.push(child);
  }

  /** For the moment at which a child of ours has ended: what is left in its process group is ours too. */
  addGroup(group: number): void {
    this.survey((entry) => entry.group === group);
  }

  members(): ProcessEntry[] {
    // In this order, as a daemon can go from the first list to the second at any moment.
    const marked = new Set(processTable.withVariable(`${MARK_VARIABLE}=${this.mark}`));
    // A browser overwrites its variables too, and the user may have set it free. It is no server, though.
    for (const pid of this.unmarkedDescendants()) if (this.expectsDaemon || isListening(pid)) marked.add(pid);
    return this.survey(({ pid }) => marked.has(pid));
  }

  /** Signals, waits, then kills. Returns how it ended; `survived` is for a process that we may not signal. */
  async stop(
    signal: NodeJS.Signals,
    timeoutMs: number,
    isUrgent: () => boolean,
  ): Promise<"gone" | "killed" | "survived"> {
    if (await this.signalUntilGone(signal, timeoutMs, isUrgent)) return "gone";
    return (await this.signalUntilGone("SIGKILL", KILL_PATIENCE_MS, () => false)) ? "killed" : "survived";
  }

  /** Leaves out one that kept its other variables: the user removed our mark so that it outlives the service. */
  private unmarkedDescendants(): number[] {
    if (process.platform !== "linux") return [];
    const limit = new RegExp(`^Max file locks +${this.limitMark} `, "m");
    return procPids().filter((pid) => {
      const variables = limit.test(readProc(`${pid}/limits`)) ? readProc(`${pid}/environ`) : "";
      return variables !== "" && !variables.includes("DEVSHELL_DIR=");
    });
  }

  private async signalUntilGone(signal: NodeJS.Signals, timeoutMs: number, givesUp: () => boolean): Promise<boolean> {
    const deadline = performance.now() + timeoutMs;
    const signalled = new Set<number>();
    const [self] = processTable.list(process.pid);
    let members = this.members();
    for (let pause = 5; members.length > 0; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      const pids = new Set(members.map(({ pid }) => pid));
      for (const { pid, parent, group } of members) {
        const target = group === self?.group ? pid : -group;
        // A child with a group of its own, such as a database's worker, is its parent's to stop while that lives.
        if (signal !== "SIGKILL" && (pids.has(parent) || signalled.has(target))) continue;
        signalled.add(target);
        sendSignal(target, signal);
        sendSignal(target, "SIGCONT");
      }
      if (performance.now() > deadline || givesUp()) return false;
      await Bun.sleep(pause);
      members = this.survey(() => false);
      if (members.length === 0) members = this.members();
    }
    return true;
  }

  private survey(isNew: (entry: ProcessEntry) => boolean): ProcessEntry[] {
    const living = livingRelatives(this.known, isNew, { followsGroups: true });
    this.known = living.map(({ pid, started }) => ({ pid, started }));
    return living.filter(({ pid }) => pid !== this.keeper);
  }
}
