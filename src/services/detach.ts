import { writeSync } from "node:fs";
import type { ServiceTarget } from "../plan/service-names.ts";
import { asUserError, type Problem, UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { STOPPING_SIGNALS, Supervisor, type SupervisorOptions } from "./supervisor.ts";

/** One line of JSON on the supervisor's stdout. */
type Report = { remark: string } | { problems: Problem[] } | { ready: true };

/** What a detached supervisor is to start. */
export interface Order {
  targets: ServiceTarget[];
  /** These run again even if they have finished. */
  repeated: ServiceTarget[];
  wanted: SupervisorOptions["wanted"];
}

/** The supervisor's side. */
export async function superviseDetached(request: () => Omit<SupervisorOptions, "tell" | "onReady">): Promise<number> {
  const report = (message: Report): void => {
    try {
      writeSync(1, `${JSON.stringify(message)}\n`);
    } catch {
      // The command that started us has gone; `services status` has the rest.
    }
  };
  try {
    return await new Supervisor({
      ...request(),
      tell: (remark) => report({ remark }),
      onReady: (problems) => report(problems.length > 0 ? { problems } : { ready: true }),
    }).run();
  } catch (error) {
    report({
      problems: asUserError(error)?.problems ?? [
        { message: "this is a bug in devshell", detail: (error as Error).stack },
      ],
    });
    return 1;
  }
}

/** Returns whether the services are ready. */
async function followReports(output: ReadableStream<Uint8Array>, isInterrupted: () => boolean): Promise<boolean> {
  const decoder = new TextDecoder();
  let unread = "";
  for await (const chunk of output) {
    const lines = (unread + decoder.decode(chunk, { stream: true })).split("\n");
    unread = lines.pop() ?? "";
    for (const message of lines.map((line) => JSON.parse(line) as Report)) {
      if ("problems" in message) throw new UserError(message.problems);
      if ("remark" in message) inform(message.remark);
      else if (!isInterrupted()) return true;
    }
  }
  return false;
}

/** Starts a supervisor in a session of its own, and returns once its services are ready. */
export async function startDetached(order: Order): Promise<number> {
  let interruption: number | undefined;
  const relay = (name: keyof typeof STOPPING_SIGNALS): void => {
    interruption = STOPPING_SIGNALS[name];
    child.kill(interruption);
  };
  for (const name of Object.keys(STOPPING_SIGNALS)) process.on(name, relay);
  // Without `env`, the variables that are not UTF-8 pass intact.
  const child = Bun.spawn([process.execPath, "services", "supervise", "--", JSON.stringify(order)], {
    cwd: "/",
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  try {
    if (await followReports(child.stdout, () => !!interruption)) return 0;
  } finally {
    for (const name of Object.keys(STOPPING_SIGNALS)) process.off(name, relay);
  }
  if (interruption) return 128 + interruption;
  throw new UserError({
    message: "the services were stopped before they were ready",
    help: "`devshell services logs` shows how far they came",
  });
}
