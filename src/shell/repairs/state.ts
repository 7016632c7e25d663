// A shell enters by itself, and leaves by itself while every value is still ours. For all else it calls
// `devshell undo`, and evaluates the answer. The files of this folder work that answer out, for any shell.
// All text here is bytes, held as Latin-1, because a user's variable need not be UTF-8.

import { type Change, readRecord, type Variables } from "../../host/undo.ts";
import { call } from "../quote.ts";

/** A value of a project that the shell has left. Another tool has replaced it, and may yet put it back. */
export interface LeftValue {
  name: string;
  ours: string;
  original?: string;
}

export interface ShellState {
  variables: Variables;
  changes: Map<string, Change>;
  /** The record is of another release, so some of the project cannot be taken back. */
  isForeign: boolean;
  /** From the shell that entered: our values of the variables that have changed. It has seen to the others itself. */
  ours: Map<string, string>;
  left: LeftValue[];
}

function withPrefix(variables: Variables, prefix: string): [name: string, value: string][] {
  return Object.entries(variables).flatMap(([name, value]): [string, string][] =>
    name.startsWith(prefix) ? [[name.slice(prefix.length), value]] : [],
  );
}

/** The shell passes its private state in variables, which no other user can read. */
export function shellState(given: Variables): ShellState {
  const kept = Object.fromEntries(withPrefix(given, "_DEVSHELL_KEPT_"));
  const variables: Variables = Object.assign(Object.create(null), given, kept);
  return {
    variables,
    ...readRecord(variables, "latin1"),
    ours: new Map(withPrefix(variables, "_DEVSHELL_OURS_")),
    left: JSON.parse(variables._DEVSHELL_LEFT || "[]"),
  };
}

/** A line that exports or removes a variable, and leaves the record as it is. */
export function put(name: string, value: string | undefined): string {
  return call("_devshell_put", name, ...(value === undefined ? [] : [value]));
}
