import { connect } from "node:net";
import { constants } from "node:os";
import type { Variables } from "../../host/environment.ts";
import { RESTORE_STATE } from "../../host/process/kept-state.ts";
import { takePipe } from "../../host/process/pipe.ts";
import { bash as dialect } from "../../shell/bash/dialect.ts";
import { call, quote } from "../../shell/quote.ts";
import { markUnattended } from "../../trust/unattended.ts";
import { type Family, MARK_VARIABLE } from "../family.ts";
import { onMessage } from "../protocol.ts";
import runService from "./run-service.bash" with { type: "text" };

const PIPE_POLL_MS = 20;
/** A program that was set free may keep the terminal open for ever. */
const DRAIN_MS = 1000;
const TERMINAL_SIZE = { cols: 160, rows: 50 };

/** Runs `$1` in the folder that the set-up code before it has left in `_ds_value`. */
const ENTER_FOLDER = `[[ $_ds_value == /* ]] || _ds_value=$_ds_root/$_ds_value
builtin cd -- "$_ds_value" 2>/dev/null && exec "$BASH" --norc -c -- "$1"
printf 'error: cannot enter its folder, %s\\n  help: create it, or change "cwd"\\n' "$_ds_value" >&2
exit 1`;

export interface ChildExit {
  succeeded: boolean;
  /** Such as "exited with code 3". */
  how: string;
}

export interface Child {
  /** Also its process group's. */
  pid: number;
  /** On a terminal, the command is a child of `pid`. */
  commandPid: Promise<number>;
  terminal?: Bun.Terminal;
  ended: Promise<ChildExit>;
  /** Takes its last output. Call it once its processes have gone. */
  close(): Promise<void>;
}

export interface Launch {
  /** The command line of a bash inside the environment. */
  shell: string[];
  /** The program that sets the variables of this service alone. */
  ownVariables?: string;
  setup: string;
  variables: Variables;
  /** Bash code that restores the variables that are not UTF-8. */
  repairs: string;
  family: Family;
  take(output: Uint8Array): void;
  /** Whether this run has printed the text of `ready.log`. */
  hasPrinted?(): boolean;
}

/** The code travels in a variable, which keeps it out of `ps`. */
function callOf(command: string, launch: Launch, hasTerminal: boolean): { cmd: string[]; cwd: string; env: Variables } {
  const { shell, ownVariables, setup, variables, repairs, family } = launch;
  const inner = `${dialect.runtime}\n_ds_root=$PRJ_ROOT\n${setup}\n${ENTER_FOLDER}`;
  const code = [
    repairs + RESTORE_STATE,
    `_ds_limit=${family.limitMark} _ds_terminal=${hasTerminal ? 1 : ""}`,
    `set -- ${ownVariables ? quote(ownVariables) : ""} "$BASH" ${call("--norc", "-p", "-c", inner, "bash", command)}`,
    runService,
  ];
  const ours = { ...markUnattended(), [MARK_VARIABLE]: family.mark, _DEVSHELL_SERVICES_CODE: code.join("\n") };
  const env = { TERM: "xterm", ...variables, ...ours };
  return { cmd: [...shell, "--norc", "-p", "-c", 'eval "$_DEVSHELL_SERVICES_CODE"', "devshell"], cwd: "/", env };
}

function exitOf(code: number): ChildExit {
  const signal = Object.entries(constants.signals).find(([, number]) => number + 128 === code)?.[0];
  return { succeeded: code === 0, how: signal ? `was ended by ${signal}` : `exited with code ${code}` };
}

function track(pid: number, code: Promise<number>, family: Family): Promise<ChildExit> {
  family.add(pid);
  return code.then((value) => {
    family.addGroup(pid);
    return exitOf(value);
  });
}

/** Runs a bash command in a session of its own, without input, so that a question fails and does not hang. */
export function startChild(command: string, launch: Launch): Child {
  const options = { ...callOf(command, launch, false), detached: true };
  const pipe = takePipe();
  const timer = setInterval(() => pipe.drain(launch.take), PIPE_POLL_MS);
  const close = async (): Promise<void> => {
    clearInterval(timer);
    pipe.drain(launch.take);
    pipe.close();
  };
  try {
    const { pid, exited } = Bun.spawn({ ...options, stdio: ["ignore", pipe.writer, pipe.writer] });
    return { pid, commandPid: Promise.resolve(pid), ended: track(pid, exited, launch.family), close };
  } catch (error) {
    close();
    throw error;
  }
}

/** Runs a bash command on a pseudo-terminal, where its input stays open and its output is not held back. */
export function startOnTerminal(command: string, launch: Launch): Child {
  const drained = Promise.withResolvers<void>();
  const [pid, code] = [Promise.withResolvers<number>(), Promise.withResolvers<number>()];
  const keeper = Bun.spawn({
    ...callOf(command, launch, true),
    terminal: { ...TERMINAL_SIZE, data: (_, bytes) => launch.take(bytes), exit: () => drained.resolve() },
    stdio: ["ignore", "ignore", "ignore", "socket-fd"],
  });
  const reports = connect({ fd: keeper.stdio[3] } as never);
  const awaited = [pid, code];
  onMessage<number>(reports, (number) => awaited.shift()?.resolve(number));
  launch.family.keeper = keeper.pid;
  return {
    pid: keeper.pid,
    commandPid: Promise.race([pid.promise, keeper.exited.then(() => keeper.pid)]),
    terminal: keeper.terminal,
    ended: track(keeper.pid, Promise.race([code.promise, keeper.exited]), launch.family),
    async close() {
      reports.destroy();
      await Promise.race([drained.promise, Bun.sleep(DRAIN_MS)]);
      keeper.kill("SIGKILL");
      await keeper.exited;
      keeper.terminal?.close();
    },
  };
}
