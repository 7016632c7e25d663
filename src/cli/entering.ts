// What the subcommands that enter a project share: the flags that drop variables, and the choice of what to enter.

import type { Entry, LaunchOptions } from "../environment/launch.ts";
import { usageError } from "../ui/errors.ts";
import type { Flag, Invocation } from "./command.ts";

export const ISOLATION_FLAGS: Flag[] = [
  { name: "pure", short: "i", description: "drop your variables but HOME, USER, LOGNAME, TERM, DISPLAY and TZ" },
  { name: "keep", values: ["NAME"], description: "with --pure, keep this variable too" },
  { name: "unset", values: ["NAME"], description: "drop this variable before entering" },
];

function variableNames(invocation: Invocation, flag: string): string[] {
  const invalid = invocation.values(flag).find((name) => !/^[A-Za-z_]\w*$/.test(name));
  if (invalid !== undefined) throw usageError(`\`${invalid}\` is not a variable's name`, `write --${flag} NAME`);
  return invocation.values(flag);
}

export function isolationOf(invocation: Invocation): LaunchOptions {
  return {
    pure: invocation.has("pure"),
    keep: variableNames(invocation, "keep"),
    unset: variableNames(invocation, "unset"),
  };
}

/** The entry that a typed `shell`, `run` or `menu` asks for. */
export async function requestedEntry(invocation: Invocation): Promise<Entry> {
  const packages = invocation.values("package");
  if (packages.length > 0) return (await import("../enter/ad-hoc.ts")).adHocEntry(packages, invocation.options);
  const { selectProject } = await import("../project/selection.ts");
  return (await import("../enter/from-command.ts")).entryForCommand(selectProject(invocation.options));
}
