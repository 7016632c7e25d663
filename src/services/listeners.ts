// Finds out which process listens on a TCP port.

import { readdirSync } from "node:fs";
import { findHostProgram } from "../host/environment.ts";
import { linkTarget } from "../host/files.ts";
import { procPids, readProc } from "../host/process/table.ts";
import { toText } from "../host/raw-names.ts";

export interface Listener {
  pid: number;
  program: string;
  folder?: string;
  /** The root of the checkout whose service it is. */
  checkout?: string;
}

const LISTENING = "0A";

/** As the links in /proc/PID/fd name them. */
function listeningSockets(port?: number): Set<string> {
  const rows = `${readProc("net/tcp")}${readProc("net/tcp6")}`.split("\n").map((line) => line.trim().split(/\s+/));
  const isWanted = ([, address = "", , state]: string[]): boolean =>
    state === LISTENING && (port === undefined || Number.parseInt(address.slice(-4), 16) === port);
  return new Set(rows.filter(isWanted).map((row) => `socket:[${row[9]}]`));
}

function hasOneOf(sockets: Set<string>, pid: number): boolean {
  try {
    return readdirSync(`/proc/${pid}/fd`).some((fd) => sockets.has(linkTarget(`/proc/${pid}/fd/${fd}`) ?? ""));
  } catch {
    return false;
  }
}

/** Only Linux tells. */
export function isListening(pid: number): boolean {
  return hasOneOf(listeningSockets(), pid);
}

export function listenerFromProc(port: number): Listener | undefined {
  const sockets = listeningSockets(port);
  const pid = sockets.size > 0 ? procPids().find((each) => hasOneOf(sockets, each)) : undefined;
  if (pid === undefined) return undefined;
  const variables = `\0${toText(readProc(`${pid}/environ`))}`;
  return {
    pid,
    program: readProc(`${pid}/comm`).trim(),
    folder: linkTarget(`/proc/${pid}/cwd`),
    checkout: variables.includes("\0_DEVSHELL_SERVICE=")
      ? variables.split("\0PRJ_ROOT=")[1]?.split("\0", 1)[0]
      : undefined,
  };
}

/** For systems without /proc. */
export function listenerFromLsof(port: number): Listener | undefined {
  const lsof = findHostProgram("lsof") ?? Bun.which("/usr/sbin/lsof");
  if (!lsof) return undefined;
  const ask = (...args: string[]): string => Bun.spawnSync([lsof, "-nP", ...args], { env: {} }).stdout.toString();
  const [, pid, program = ""] = /^p(\d+)\nc(.*)/.exec(ask(`-iTCP:${port}`, "-sTCP:LISTEN", "-Fpc")) ?? [];
  return pid
    ? { pid: Number(pid), program, folder: /^n(.*)/m.exec(ask("-a", "-p", pid, "-d", "cwd", "-Fn"))?.[1] }
    : undefined;
}

/** Undefined where there is none, or it belongs to another user. */
export const listenerOn: (port: number) => Listener | undefined =
  process.platform === "linux" ? listenerFromProc : listenerFromLsof;
