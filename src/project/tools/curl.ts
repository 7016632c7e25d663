// Nix could download these files too, but it sends a token only for flakes, and would keep each archive in its store.

import { findHostProgram, toolEnvironment } from "../../host/environment.ts";
import { downloadProblem } from "../../nix/run/download-failures.ts";
import { UserError } from "../../ui/errors.ts";

export interface Answer {
  status: number;
  body: Buffer;
}

export function needProgram(name: string): string {
  const path = findHostProgram(name);
  if (path) return path;
  throw new UserError({ message: `${name} is not installed`, help: "install it, then run `devshell reload`" });
}

export function downloadError(url: string, reason: string, status?: number): UserError {
  return new UserError(downloadProblem({ url, reason, status, isStale: false, isRetried: false }));
}

/** Gives the answer whatever its status is, and throws where there is none. */
export async function curl(url: string, token?: string): Promise<Answer> {
  const options = ["-sSL", "--connect-timeout", "10", "--speed-time", "30", "--write-out", "%{http_code}"];
  const env = toolEnvironment();
  // The token goes through a pipe, as other users can read a command line.
  const child = Bun.spawn([needProgram("curl"), ...options, "--header", "@-", "--url", url], {
    stdin: Buffer.from(token ? `Authorization: Bearer ${token}` : ""),
    stderr: "pipe",
    env: { ...(env.NIX_SSL_CERT_FILE && { CURL_CA_BUNDLE: env.NIX_SSL_CERT_FILE }), ...env },
  });
  const [answer, error] = await Promise.all([child.stdout.bytes(), child.stderr.text()]);
  if ((await child.exited) !== 0) throw downloadError(url, error);
  const bytes = Buffer.from(answer.buffer, answer.byteOffset, answer.length);
  return { status: Number(bytes.subarray(-3).toString()), body: bytes.subarray(0, -3) };
}
