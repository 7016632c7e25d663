import type { Variables } from "../environment.ts";

export interface DetachedOptions<Output> {
  cwd?: string;
  /** Leave it out to pass on our own variables, byte for byte. */
  env?: Variables;
  stdout?: Output;
  /** An open file. */
  stderr?: number;
}

/** Starts devshell again in a session of its own, so that neither Ctrl-C nor closing the terminal ends it. */
export function startDetachedSelf<Output extends "pipe" | "ignore" = "ignore">(
  args: readonly string[],
  { cwd, env, stdout, stderr }: DetachedOptions<Output> = {},
): Bun.Subprocess<"ignore", Output> {
  const child = Bun.spawn([process.execPath, ...args], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", stdout ?? "ignore", stderr ?? "ignore"],
  });
  // A caller that reads its output waits for that.
  if (stdout !== "pipe") child.unref();
  return child as Bun.Subprocess<"ignore", Output>;
}
