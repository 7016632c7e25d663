import { closeSync, constants, openSync, rmSync } from "node:fs";
import { findHostProgram, type Variables } from "../host/environment.ts";
import { temporaryName } from "../host/files.ts";
import { RESTORE_STATE } from "../host/kept-state.ts";
import { bash } from "../shell/bash/dialect.ts";
import type { Family } from "./family.ts";
import runService from "./run-service.bash" with { type: "text" };

export interface ChildExit {
  succeeded: boolean;
  /** Such as "exited with code 3". */
  how: string;
}

export interface Child {
  pid: number;
  ended: Promise<ChildExit>;
  /** Settles once every process that shares its output has closed it. */
  drained: Promise<unknown>;
}

export interface Launch {
  /** The command line of a bash inside the environment. */
  shell: string[];
  setup: string;
  /** Instead of our own, with bash code that restores those that are not UTF-8. */
  variables?: Variables;
  repairs?: string;
  family: Family;
  /** Reads one stream of output to its end. */
  read(output: ReadableStream<Uint8Array>): Promise<void>;
  /** A path beside which a named pipe may be made. */
  pipeBeside?: string;
}

/** Bun's own pipes are sockets, with which Linux refuses to open /dev/stdout; many servers log there. */
function openPipe(beside: string | undefined): { reader: number; writer: number } | undefined {
  const mkfifo = beside && process.platform === "linux" && findHostProgram("mkfifo");
  if (!mkfifo) return undefined;
  const path = temporaryName(beside);
  if (!Bun.spawnSync([mkfifo, "-m", "600", path], { env: {} }).success) return undefined;
  try {
    return { reader: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writer: openSync(path, "w") };
  } finally {
    rmSync(path, { force: true });
  }
}

/** Runs a service's bash command in a session of its own, so that the terminal's signals reach only the supervisor. */
export function startChild(command: string, launch: Launch): Child {
  const { shell, setup, variables, repairs = "", family, read, pipeBeside } = launch;
  const pipe = openPipe(pipeBeside);
  const piped = pipe && read(Bun.file(pipe.reader).stream()).finally(() => closeSync(pipe.reader));
  try {
    // Without `env`, the variables that are not UTF-8 pass intact.
    const child = Bun.spawn(
      [
        ...shell,
        "--norc",
        "-c",
        repairs + RESTORE_STATE + bash.runtime + runService,
        "bash",
        family.mark,
        setup,
        command,
        family.limitMark,
      ],
      {
        cwd: "/",
        env: variables,
        detached: true,
        stdio: ["ignore", pipe?.writer ?? "pipe", pipe?.writer ?? "pipe"],
      },
    );
    family.add(child.pid);
    const streams = [child.stdout, child.stderr].filter((stream) => typeof stream === "object");
    const ended = child.exited.then((code) => {
      family.addGroup(child.pid);
      const how = child.signalCode ? `was ended by ${child.signalCode}` : `exited with code ${code}`;
      return { succeeded: code === 0, how };
    });
    return { pid: child.pid, ended, drained: piped ?? Promise.all(streams.map(read)) };
  } finally {
    if (pipe) closeSync(pipe.writer);
  }
}
