// A tool such as a virtualenv's `deactivate` puts back values that it saved before we entered, or before we left.

import { isListName, joinFolders, ourValue, withoutOurFolders } from "../../host/undo.ts";
import type { Dialect } from "../dialect.ts";
import { call, quote } from "../quote.ts";
import { type LeftValue, put, type ShellState } from "./state.ts";

/** PATH in a project that the shell has left. A copy of it is known by `bin`, the environment's own folder. */
export interface LeftPath {
  bin: string;
  ours: string;
  original: string;
}

/** Has the shell look at each prompt whether one of the values has come back, which takes no process. */
export function watchLeftValues(left: readonly LeftValue[], dialect: Dialect): string[] {
  const differences = left.map(({ name, ours }) => `"=${dialect.expand(name)}" != ${quote(`=${ours}`)}`);
  return [
    dialect.assignList("_devshell_left", left.length > 0 ? [quote(JSON.stringify(left))] : []),
    dialect.defineFunction("_devshell_none_came_back", left.length > 0 ? [dialect.allOf(differences, [])] : []),
  ];
}

/** Puts the project's folders back into a PATH that has lost them, and in front. */
export function pathWithOursFirst(path: string, { changes, variables }: ShellState): string {
  const { kind, value = "", original = "" } = changes.get("PATH") ?? {};
  const [ours, before] = [value.split(":"), original.split(":")];
  const bin = ours.indexOf(`${variables.DEVSHELL_DIR}/bin`);
  if (kind !== "folders" || bin < 0) return path;
  const usersFirst = ours.findIndex((folder, index) => index > bin && before.includes(folder));
  const front = usersFirst < 0 ? ours : ours.slice(0, usersFirst);
  return joinFolders(...front, path, ...ours.filter((folder) => !before.includes(folder)));
}

function takeBackLines({ name, original }: LeftValue, { changes, variables }: ShellState): string[] {
  const change = changes.get(name);
  // The project that the shell is in now has the same value.
  if (change?.kind === "kept" || (change && ourValue(name, change, variables[name]) === variables[name])) return [];
  const notice = `devshell: took back ${name}, which had the value of a project that you left`;
  return [
    change && change.kind !== "unset" ? call("_devshell_reapply", name) : put(name, change ? undefined : original),
    ...(isListName(name) ? [] : [`${call("echo", notice)} >&2`]),
  ];
}

function mendedPath(state: ShellState, leftPaths: readonly LeftPath[]): string {
  const { PATH: given = "", DEVSHELL_DIR, _DEVSHELL_OWNER } = state.variables;
  const present = state.changes.get("PATH")?.value;
  const holds = (path: string, folder: string): boolean => path.split(":").includes(folder);
  let path = given;
  // Projects with the same config share `bin`, so the copy may be of any of them.
  for (const { bin, ours, original } of leftPaths)
    if (ours !== present && holds(given, bin)) path = withoutOurFolders(path, ours, original, present);
  const isSound = path === given && holds(path, `${DEVSHELL_DIR}/bin`);
  return _DEVSHELL_OWNER !== "hook" || isSound ? path : pathWithOursFirst(path, state);
}

export function mendLines(state: ShellState, leftPaths: readonly LeftPath[], dialect: Dialect): string[] {
  const { left, variables } = state;
  const { back = [], away = [] } = Object.groupBy(left, ({ name, ours }) =>
    (variables[name] ?? "") === ours ? "back" : "away",
  );
  const path = mendedPath(state, leftPaths);
  return [
    ...back.flatMap((value) => (value.name in variables ? takeBackLines(value, state) : [])),
    ...watchLeftValues(away, dialect),
    ...(path === (variables.PATH ?? "") ? [] : [put("PATH", path)]),
  ];
}
