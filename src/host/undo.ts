// The record from which an entered project is taken back. The shells' undo files read and write the same format.
//
// It is one variable of words, ` NAME:field=value`, in the order of the changes. Values are percent-encoded.
//   original        the value before the first change; without this word there was none
//   sum             the checksum of the value that we gave it, or "unset"
//   prefix, suffix  folders that we put before or after a colon list
//   head, tail      text that we put before or after the value
//   separator       what stands between the items of a list of text
// A checksum stands in for our value, so that no secret outlives `unset` or `env -u`.

export type Variables = Record<string, string>;

export const UNDO_VARIABLE = "_DEVSHELL_UNDO";

/** What a project did to one variable. */
export interface RecordedChange {
  original?: string;
  /** Absent where we removed the variable. */
  applied?: string;
  /** `replaced`: its checksum shows that it no longer has our value. */
  kind?: "folders" | "text" | "replaced";
  separator?: string;
}

const SUMMED_CHARACTERS = 512;
const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
/** The first release exported these for each variable. */
const OLD_RECORDS = /^_DEVSHELL_(\w+_(OLD|NEW|SEP)|VARS)$/;

/**
 * Reads the value as a number in base 63, which bash does in one step. Only ASCII counts, as shells and locales
 * disagree on the rest. Sixteen bits tell a change apart, and say next to nothing about a secret.
 */
export function checksum(value: string): number {
  const counted = value.replace(/\P{ASCII}/gu, "").slice(0, SUMMED_CHARACTERS);
  let sum = 1;
  for (const character of counted) sum = (sum * 63 + ((DIGITS.indexOf(character) + 63) % 63)) % 65536;
  return sum;
}

export function isListName(name: string): boolean {
  return /PATH$|_DIRS$/.test(name);
}

export function undoWord(name: string, field: string, value: string | number): string {
  const escaped = String(value).replace(/[% \n\\]/g, encodeURIComponent);
  return ` ${name}:${field}=${escaped}`;
}

export function joinFolders(side: string, added: string, list: string): string {
  const folders = (side === "prefix" ? `${added}:${list}` : `${list}:${added}`).split(":");
  return [...new Set(folders.filter(Boolean))].join(":");
}

function unescaped(value: string): string {
  return value.replace(/(%[\dA-F]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** Finds our value again: the variable's own, or one folder in it. */
function recognised(name: string, sum: string, current: string | undefined): RecordedChange {
  if (sum === "unset") return { applied: undefined, kind: undefined };
  const candidates = current === undefined ? [] : [current, ...(isListName(name) ? current.split(":") : [])];
  const applied = candidates.find((candidate) => checksum(candidate) === Number(sum));
  return { applied, kind: applied === undefined ? "replaced" : undefined };
}

function replayed(
  change: RecordedChange,
  name: string,
  field: string,
  value: string,
  variables: Variables,
): RecordedChange {
  const { applied = "", kind = "folders" } = change;
  if (field === "original") return { original: value, applied: value };
  if (field === "sum") return recognised(name, value, variables[name]);
  if (field === "separator") return { kind: "text", separator: value };
  if (field === "head" || field === "tail")
    return { kind, applied: field === "head" ? value + applied : applied + value };
  return { kind: "folders", applied: joinFolders(field, value, applied) };
}

function oldChange(name: string, variables: Variables): RecordedChange {
  const record = (field: string): string | undefined => variables[`_DEVSHELL_${name}_${field}`];
  const value = (field: string): string | undefined => /^=(.*)$/s.exec(record(field) ?? "")?.[1];
  const kind = record("SEP") === "folders" ? "folders" : value("SEP") === undefined ? undefined : "text";
  return { original: value("OLD"), applied: value("NEW"), kind, separator: value("SEP") };
}

export function readChanges(variables: Variables): Map<string, RecordedChange> {
  const changes = new Map<string, RecordedChange>();
  const words = (variables[UNDO_VARIABLE] ?? "").matchAll(/ (\w+):(\w+)=([^ ]*)/g);
  for (const [, name = "", field = "", value = ""] of words) {
    const change = changes.get(name) ?? {};
    changes.set(name, { ...change, ...replayed(change, name, field, unescaped(value), variables) });
  }
  for (const name of variables._DEVSHELL_VARS?.match(/\w+/g) ?? []) changes.set(name, oldChange(name, variables));
  return changes;
}

function withoutOurFolders(current: string, applied: string, original: string | undefined): string | undefined {
  const [before, ours] = [(original ?? "").split(":"), applied.split(":")];
  const kept = current.split(":").filter((entry) => before.includes(entry) || !ours.includes(entry));
  const dropped = new Set(before.filter((entry) => entry && !ours.includes(entry) && !kept.includes(entry)));
  return [...kept, ...dropped].join(":") || (original === undefined ? undefined : "");
}

function withoutOurText(current: string, applied: string, { original = "", separator = "" }: RecordedChange): string {
  const candidates = original ? [applied] : [applied + separator, separator + applied];
  const ours = candidates.find((candidate) => current.includes(candidate));
  return ours === undefined ? current : current.replace(ours, () => original);
}

/** What the user has changed since stays, less our part of a list. */
function valueAfterLeaving(name: string, current: string | undefined, change: RecordedChange): string | undefined {
  const { original, applied, kind } = change;
  if (kind === "replaced") return current;
  if (current === applied) return original;
  if (current === undefined || applied === undefined) return current;
  if (kind === "text") return withoutOurText(current, applied, change);
  return kind || isListName(name) ? withoutOurFolders(current, applied, original) : current;
}

/** The variables as leaving the entered project would leave them. */
export function withoutProject(current: Variables): Variables {
  const variables: Variables = Object.assign(Object.create(null), current);
  for (const [name, change] of readChanges(variables)) {
    const value = valueAfterLeaving(name, variables[name], change);
    if (value === undefined) delete variables[name];
    else variables[name] = value;
  }
  for (const name of Object.keys(variables))
    if (name === UNDO_VARIABLE || OLD_RECORDS.test(name)) delete variables[name];
  return variables;
}
