// Writes the tests by which a shell can tell, with no process, that a project's files are unchanged.

import { toRaw } from "../host/raw-names.ts";
import type { Dialect } from "./dialect.ts";
import { call, quote } from "./quote.ts";

/** Something that a shell can verify with builtins. */
export type Check =
  | { kind: "content"; path: string; bytes: Buffer }
  | { kind: "present" | "absent"; path: string }
  /** The link still leads to this file. */
  | { kind: "link"; path: string; target: string }
  /** DEVSHELL_NIXPKGS has this value, or is unset where it is empty. */
  | { kind: "override"; value: string }
  | { kind: "running"; pid: number }
  /** Its time lies between those of `<stamp>.before` and `<stamp>.after`. Without a path: the hook's binary. */
  | { kind: "time"; path?: string; stamp: string };

type TimeCheck = Extract<Check, { kind: "time" }>;

function conditions(check: Check, dialect: Dialect): string[] {
  switch (check.kind) {
    case "override":
      return [`"x$_ds_override" = ${quote(`x${check.value}`)}`];
    case "content":
      return [`-f ${quote(check.path)}`, `-r ${quote(check.path)}`];
    case "present":
      return [`-e ${quote(check.path)}`];
    case "link":
      return [`${quote(check.path)} -ef ${quote(check.target)}`];
    case "time": {
      const [before, after] = [quote(`${check.stamp}.before`), quote(`${check.stamp}.after`)];
      if (check.path !== undefined) return dialect.isBetween(quote(check.path), before, after);
      // The test for the stamp itself makes the check fail where both the stamps and the binary have been deleted.
      return [`-e ${after}`, ...dialect.isBetween('"$_devshell_bin"', before, after)];
    }
    default:
      return [];
  }
}

function allOf(checks: readonly Check[], dialect: Dialect): string[] {
  const holding = [...new Set(checks.flatMap((check) => conditions(check, dialect)))];
  const absent = [...new Set(checks.flatMap((check) => (check.kind === "absent" ? quote(check.path) : [])))];
  return holding.length + absent.length > 0 ? [toRaw(dialect.allOf(holding, absent))] : [];
}

/** zsh can see that files are untouched, and only otherwise compares their times. zsh/checks.zsh does that. */
function timeDefinitions(timed: readonly TimeCheck[], dialect: Dialect): string[] {
  const paths = timed.flatMap(({ path }) => (path === undefined ? [] : quote(toRaw(path))));
  return [
    dialect.assignList("_devshell_timed", paths),
    dialect.defineFunction("_devshell_compare_times", allOf(timed, dialect)),
  ];
}

/**
 * Defines `name`, which succeeds while the checks hold and the `further` commands succeed. It uses no word but our
 * own functions' names, as the user may have an alias for any other.
 * With `usesLists`, files' texts go into variables, as passing them at every prompt would copy them twice more.
 * The variables' names are fixed, so only one function of a script may do that.
 */
export function checkFunction(
  name: string,
  checks: readonly Check[],
  dialect: Dialect,
  { usesLists = false, further = [] }: { usesLists?: boolean; further?: string[] },
): string[] {
  const files = checks.flatMap((check) =>
    check.kind === "content" ? [{ path: toRaw(check.path), parts: check.bytes.toString("latin1").split("\0") }] : [],
  );
  const texts = usesLists ? files.filter(({ parts }) => parts.length === 1) : [];
  const listsTimes = usesLists && dialect.name === "zsh";
  const isListedByTime = (check: Check): check is TimeCheck =>
    listsTimes && check.kind === "time" && check.path !== undefined;
  const timed = checks.filter(isListedByTime);
  const hasLists = texts.length + timed.length > 0;
  const commands = [
    ...allOf(
      checks.filter((check) => !isListedByTime(check)),
      dialect,
    ),
    ...checks.flatMap((check) => (check.kind === "running" ? call("_devshell_is_running", String(check.pid)) : [])),
    ...(hasLists ? ["_devshell_files_hold"] : []),
    ...files
      .filter((file) => !texts.includes(file))
      .map(({ path, parts }) => call("_devshell_parts_are", path, ...parts)),
    ...further.map(toRaw),
  ];
  const lists = [
    dialect.assignList(
      "_devshell_files",
      texts.map(({ path }) => quote(path)),
    ),
    dialect.assignList(
      "_devshell_texts",
      texts.map(({ parts }) => quote(parts.join(""))),
    ),
    ...(listsTimes ? timeDefinitions(timed, dialect) : []),
  ];
  return [
    ...(hasLists ? lists : []),
    dialect.defineFunction(name, commands.length > 0 ? [commands.join(" &&\n")] : []),
  ];
}
