// Leaving in a child shell, which has only the record, or after something else has changed one of our values.

import { type Change, isListName, ourValue, valueAfterLeaving } from "../../host/undo.ts";
import { settingCalls } from "../activation.ts";
import type { Dialect } from "../dialect.ts";
import { call, quote } from "../quote.ts";
import { pathWithOursFirst, watchLeftValues } from "./neighbours.ts";
import { type LeftValue, put, type ShellState } from "./state.ts";

/**
 * - `leave`: for good.
 * - `reload`: the same project is entered next, and what the user has put in front of its lists goes there again.
 * - `restart`: the user's start-up file has made the changes, and it saves no copies of our values.
 */
export type Occasion = "leave" | "reload" | "restart";

function ourValues({ changes, variables, ours }: ShellState): Map<string, string | undefined> {
  if (ours.size > 0) return ours;
  return new Map(Array.from(changes, ([name, change]) => [name, ourValue(name, change, variables[name])]));
}

/** Takes the variables back, and nothing else. */
export function unloadLines(state: ShellState): string[] {
  return [...ourValues(state)].flatMap(([name, ours]) => {
    const [change, current] = [state.changes.get(name), state.variables[name]];
    const value = change ? valueAfterLeaving(name, change, current, ours) : current;
    return value === current ? [] : put(name, value);
  });
}

function changedValues(state: ShellState): (LeftValue & { current: string })[] {
  return [...ourValues(state)].flatMap(([name, ours]) => {
    const [change, current] = [state.changes.get(name), state.variables[name]];
    const original = change?.kind === "kept" ? ours : change?.original;
    // A function's local variable may hide ours, which comes back when the function returns.
    const isChanged = state.ours.has(name) || (current !== undefined && current !== ours);
    return ours !== undefined && isChanged ? { name, ours, original, current: current ?? "" } : [];
  });
}

/** Lines for after the next entry, which keep a virtualenv in front, with a variable such as VIRTUAL_ENV. */
function keepInFrontLines(state: ShellState): string[] {
  const changed = changedValues(state);
  const fronts = changed.flatMap(({ name, ours, original = "", current }): [string, string[]][] => {
    const folders = current.split(":");
    const count = folders.indexOf(ours.split(":")[0] ?? "");
    const isList = state.changes.get(name)?.kind === "folders" || isListName(name);
    // mise moves a folder that both of us add, which leaves others of ours in front of it.
    const isOurs = (folder: string): boolean =>
      ours.split(":").includes(folder) && !original.split(":").includes(folder);
    const front = folders.slice(0, Math.max(count, 0)).filter((folder) => !isOurs(folder));
    return isList && front.length > 0 ? [[name, front]] : [];
  });
  const beforePath = new Map(fronts).get("PATH") ?? [];
  const homes = changed.filter(({ current }) => beforePath.includes(`${current}/bin`));
  return [
    ...fronts.map(([name, front]) => call("_devshell_put_first", name, front.join(":"))),
    ...homes.map(({ name, current }) => put(name, current)),
  ];
}

export function leaveLines(state: ShellState, occasion: Occasion, dialect: Dialect): string[] {
  const { variables, changes, ours, left } = state;
  const lines = unloadLines(state);
  const path = changes.get("PATH");
  // The shell that entered has done this itself.
  if (ours.size === 0 && path?.kind === "folders" && variables.DEVSHELL_DIR)
    lines.push(call("_devshell_remember_path", `${variables.DEVSHELL_DIR}/bin`, path.value, path.original ?? ""));
  const pending = occasion === "reload" ? keepInFrontLines(state).join("\n") : "";
  if (pending) lines.push(dialect.assignList("_devshell_pending", [quote(pending)]));
  const replaced = occasion === "restart" ? [] : changedValues(state).filter(({ name }) => name !== "PATH");
  const more = replaced.map(({ name, ours, original }) => ({ name, ours, original }));
  return more.length > 0 ? [...lines, ...watchLeftValues([...left, ...more], dialect)] : lines;
}

/**
 * For a shell that a typed command or direnv started inside a project, once its start-up file has run. That file may
 * have replaced our values. `enterAgain` gives the lines that enter again, unless the environment is gone.
 */
export async function resumeLines(
  state: ShellState,
  enterAgain: () => Promise<string[] | undefined>,
): Promise<string[]> {
  const { variables, changes } = state;
  const isOurs = ([name, change]: [string, Change]): boolean =>
    change.kind === "kept" || ourValue(name, change, variables[name]) === variables[name];
  const isCommands = variables._DEVSHELL_OWNER === "command" && !state.isForeign;
  // Setting the same values again gives this shell its own notes, with which it can leave and get on with mise.
  const again =
    isCommands &&
    ([...changes].every(isOurs) ? [...settingCalls(changes, variables), "_devshell_seal"] : await enterAgain());
  if (!again) {
    const path = pathWithOursFirst(variables.PATH ?? "", state);
    return path === (variables.PATH ?? "") ? [] : [put("PATH", path)];
  }
  return [...unloadLines(state), call("_devshell_begin", variables._DEVSHELL_ID ?? "", "command"), ...again];
}
