import type { Problem } from "../ui/errors.ts";
import type { Project } from "./open.ts";

/** Warnings that only `check` gives. */
export function adviceFor(_project: Project): Problem[] {
  return [];
}
