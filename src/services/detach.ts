import { writeSync } from "node:fs";
import { asUserError, type Problem, UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { type Request, STOPPING_SIGNALS, Supervisor } from "./supervisor.ts";

/** One line of JSON on the supervisor's stdout. */
type Report = { remark: string } | { problems: Problem[] } | { ready: true };

/** The supervisor's side. */
export async function superviseDetached(request: Omit<Request, "tell" | "onReady">): Promise<number> {
  const report = (message: Report): void => {
    try {
      writeSync(1, `${JSON.stringify(message)}\n`);
    } catch {
      // The command that started us has gone; `services status` has the rest.
    }
  };
  try {
    return await new Supervisor({
      ...request,
      tell: (remark) => report({ remark }),
      onReady: () => report({ ready: true }),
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

/** Starts a supervisor in a session of its own, and returns once its services are ready. */
export async function startDetached(groupWords: string[]): Promise<number> {
  // Without `env`, the variables that are not UTF-8 pass intact.
  const child = Bun.spawn([process.execPath, "services", "supervise", "--", ...groupWords], {
    cwd: "/",
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  let interruption: number | undefined;
  for (const [name, signal] of Object.entries(STOPPING_SIGNALS)) {
    process.on(name, () => {
      interruption = signal;
      child.kill(signal);
    });
  }
  const decoder = new TextDecoder();
  let unread = "";
  for await (const chunk of child.stdout) {
    const lines = (unread + decoder.decode(chunk, { stream: true })).split("\n");
    unread = lines.pop() ?? "";
    for (const message of lines.map((line) => JSON.parse(line) as Report)) {
      if ("problems" in message) throw new UserError(message.problems);
      if ("remark" in message) inform(message.remark);
      else if (!interruption) return 0;
    }
  }
  if (interruption) return 128 + interruption;
  throw new UserError({
    message: "the services were stopped before they were ready",
    help: "`devshell services logs` shows how far they came",
  });
}
