// Carries a command's output to us. Bun's own "pipes" are sockets, on which `echo >/dev/stderr` fails under Linux,
// so these come from the C library, or else are named pipes whose names are removed as soon as they are open.
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { errorCode } from "../../ui/errors.ts";
import { findHostProgram } from "../environment.ts";
import { statIfPresent } from "../files.ts";
import { unnamedPipe } from "./libc.ts";

export interface Pipe {
  /** For the child. */
  writer: number;
  /** Hands over what has arrived, and says whether there was anything. Never waits. */
  drain(take: (bytes: Buffer) => void): boolean;
  close(): void;
}

const MADE_AT_ONCE = 8;
const READS_PER_DRAIN = 64;
const spare: Pipe[] = [];

function openPipe(path: string): Pipe {
  // Without mkfifo this creates a plain file, which serves nearly as well.
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_CREAT, 0o600);
  return pipeOf(reader, openSync(path, constants.O_WRONLY | constants.O_APPEND));
}

function pipeOf(reader: number, writer: number): Pipe {
  const buffer = Buffer.allocUnsafe(65_536);
  const read = (): number => {
    try {
      return readSync(reader, buffer);
    } catch (error) {
      if (errorCode(error) === "EAGAIN") return 0;
      throw error;
    }
  };
  return {
    writer,
    drain(take) {
      for (let reads = 0; reads < READS_PER_DRAIN; reads++) {
        const size = read();
        if (size === 0) return reads > 0;
        take(Buffer.from(buffer.subarray(0, size)));
      }
      return true;
    },
    close() {
      closeSync(writer);
      closeSync(reader);
    },
  };
}

export function takePipe(): Pipe {
  const ready = spare.pop();
  if (ready) return ready;
  const ends = unnamedPipe();
  if (ends) return pipeOf(...ends);
  const folder = mkdtempSync(`${statIfPresent(tmpdir()) ? tmpdir() : "/tmp"}/devshell-`);
  try {
    const paths = Array.from({ length: MADE_AT_ONCE }, (_, index) => `${folder}/${index}`);
    const mkfifo = findHostProgram("mkfifo");
    if (mkfifo) Bun.spawnSync([mkfifo, ...paths], { env: {}, stdio: ["ignore", "ignore", "ignore"] });
    spare.push(...paths.map(openPipe));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return takePipe();
}
