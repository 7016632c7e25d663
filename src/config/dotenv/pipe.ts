// Reads a named pipe, as which secret managers mount a dotenv file.

import { closeSync, constants, openSync, readSync } from "node:fs";
import { errorCode } from "../../ui/errors.ts";

const MAX_BYTES = 1024 * 1024;
const POLL_MS = 5;
/** A writer that serves one reader after another is gone only for a moment, so its end is watched for closely. */
const EAGER_MS = 50;

/** Undefined while a writer is there that has nothing to say yet. */
function readSome(descriptor: number, buffer: Buffer, at: number): number | undefined {
  try {
    return readSync(descriptor, buffer, at, buffer.length - at, null);
  } catch (error) {
    if (errorCode(error) === "EAGAIN") return undefined;
    throw error;
  }
}

/** Undefined if no program wrote to the pipe and closed it in time. */
export function readPipe(path: string, seconds: number): Buffer | undefined {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const buffer = Buffer.allocUnsafe(MAX_BYTES + 1);
  const deadline = performance.now() + seconds * 1000;
  let [length, hadWriter, eagerUntil] = [0, false, 0];
  try {
    while (performance.now() < deadline) {
      const count = readSome(descriptor, buffer, length);
      // A pipe also reads as empty before its writer has come.
      if (count === 0 && hadWriter) return buffer.subarray(0, length);
      hadWriter ||= count !== 0;
      length += count ?? 0;
      if (count) eagerUntil = performance.now() + EAGER_MS;
      else if (performance.now() > eagerUntil) Bun.sleepSync(POLL_MS);
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}
