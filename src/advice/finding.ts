import { asUserError, type Problem } from "../ui/errors.ts";

/** A `warning` is something that a user may well do without, such as the shell hook. */
export type Finding = Problem & { level: "ok" | "warning" | "fault" };

export function ok(message: string): Finding {
  return { level: "ok", message };
}

export function warning(message: string, help: string): Finding {
  return { level: "warning", message, help };
}

export function fault(message: string, help: string): Finding {
  return { level: "fault", message, help };
}

/** One check's failure is a finding, and must not keep the others from running. */
export async function examine(check: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await check();
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return failure.problems.map((problem) => ({ ...problem, level: "fault" }));
  }
}
