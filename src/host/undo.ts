// The record from which an entered project is taken back. The shells write it, and only this file reads it.
//
// It is one variable of words, ` NAME:field=value`, with the values percent-encoded. A variable has these fields:
//   original    its value before the project; without this field it had none
// and one that says what the project made of it. Where there are several of these, the last one counts:
//   sum         the checksum of our value. It stands in for the value, so that no secret outlives `unset` or `env -u`
//   folders     our value, which is a colon list
//   text        our value, which is a list of text; the field `separator` has what stands between its items
//   unset       we removed it
//   kept        it had our value already

export type Variables = Record<string, string>;

export const UNDO_VARIABLE = "_DEVSHELL_UNDO";

/** They say whose environment it is, and go when it is left. */
const BOOKKEEPING = [UNDO_VARIABLE, "_DEVSHELL_ROOT", "_DEVSHELL_ID", "_DEVSHELL_OWNER", "DEVSHELL_STALE"];

const KINDS = ["sum", "folders", "text", "unset", "kept"] as const;

/** What a project did to one variable. */
export interface Change {
  original?: string;
  kind: (typeof KINDS)[number];
  /** What the field of that kind holds. */
  value: string;
  separator?: string;
}

const SUMMED_CHARACTERS = 512;
const DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/**
 * Reads the value as a number in base 63, which bash does in one step. Only ASCII counts, as shells and locales
 * disagree on the rest. Sixteen bits tell a change apart, and say next to nothing about a secret.
 */
function checksum(value: string): string {
  const counted = value.replace(/\P{ASCII}/gu, "").slice(0, SUMMED_CHARACTERS);
  let sum = 1;
  for (const character of counted) sum = (sum * 63 + ((DIGITS.indexOf(character) + 63) % 63)) % 65536;
  return String(sum);
}

export function isListName(name: string): boolean {
  return /PATH$|_DIRS$/.test(name);
}

/** How a value that is set as a whole is recorded. */
export function describeValue(name: string, value: string): Change {
  const isList = isListName(name) && value.includes(":");
  return isList ? { kind: "folders", value } : { kind: "sum", value: checksum(value) };
}

export function writeChanges(changes: ReadonlyMap<string, Change>): string {
  const words = Array.from(changes, ([name, { original, kind, value, separator }]) =>
    Object.entries({ original, [kind]: value, separator }).flatMap(([field, text]) =>
      text === undefined ? [] : ` ${name}:${field}=${text.replace(/[% \n\\]/g, encodeURIComponent)}`,
    ),
  );
  return words.flat().join("");
}

/** `encoding` is that of the variables. A record of another release has fields that are unknown here. */
export function readRecord(
  variables: Variables,
  encoding: "utf8" | "latin1",
): { changes: Map<string, Change>; isForeign: boolean } {
  const changes = new Map<string, Change>();
  const record = variables[UNDO_VARIABLE];
  let isForeign = record === undefined;
  for (const [, name = "", field, escaped = ""] of (record ?? "").matchAll(/ (\w+):(\w+)=([^ ]*)/g)) {
    const value = escaped.replace(/(%[\dA-F]{2})+/gi, (run) =>
      Buffer.from(run.replaceAll("%", ""), "hex").toString(encoding),
    );
    const change = changes.get(name) ?? { kind: "kept", value: "" };
    const kind = KINDS.find((each) => each === field);
    if (kind) Object.assign(change, { kind, value });
    else if (field === "original" || field === "separator") change[field] = value;
    else isForeign = true;
    changes.set(name, change);
  }
  return { changes, isForeign };
}

export function readChanges(variables: Variables): Map<string, Change> {
  return readRecord(variables, "utf8").changes;
}

/** A colon list without empty or repeated entries. */
export function joinFolders(...lists: string[]): string {
  return [...new Set(lists.join(":").split(":").filter(Boolean))].join(":");
}

/** Our value, as far as the record tells. A checksum finds it again in the variable, or as one folder of it. */
export function ourValue(name: string, { kind, value }: Change, current: string | undefined): string | undefined {
  if (kind === "folders" || kind === "text") return value;
  if (kind !== "sum" || current === undefined) return undefined;
  return [current, ...(isListName(name) ? current.split(":") : [])].find((each) => checksum(each) === value);
}

/** Takes out the folders that we added, but for those in `wanted`, and puts back those that we dropped. */
export function withoutOurFolders(current: string, ours: string, original = "", wanted = ""): string {
  const [before, applied] = [original.split(":"), ours.split(":")];
  const staying = new Set([...before, ...wanted.split(":").filter(Boolean)]);
  const kept = current.split(":").filter((entry) => staying.has(entry) || !applied.includes(entry));
  const dropped = new Set(before.filter((entry) => entry && !applied.includes(entry) && !kept.includes(entry)));
  return [...kept, ...dropped].join(":");
}

function withoutOurText(current: string, ours: string, { original = "", separator = "" }: Change): string {
  const candidates = original ? [ours] : [ours + separator, separator + ours];
  const found = candidates.find((candidate) => current.includes(candidate));
  return found === undefined ? current : current.replace(found, () => original);
}

/** What the user has changed since stays, less our part of a list. */
export function valueAfterLeaving(
  name: string,
  change: Change,
  current: string | undefined,
  ours: string | undefined = ourValue(name, change, current),
): string | undefined {
  const { kind, original } = change;
  if (kind === "unset") return current ?? original;
  if (kind === "kept" || current === undefined || ours === undefined) return current;
  if (current === ours) return original;
  if (kind === "text") return withoutOurText(current, ours, change);
  if (kind !== "folders" && !isListName(name)) return current;
  return withoutOurFolders(current, ours, original) || (original === undefined ? undefined : "");
}

/** The variables as leaving the entered project would leave them. */
export function withoutProject(current: Variables): Variables {
  const variables: Variables = Object.assign(Object.create(null), current);
  for (const [name, change] of readChanges(variables)) {
    const value = valueAfterLeaving(name, change, variables[name]);
    if (value === undefined) delete variables[name];
    else variables[name] = value;
  }
  for (const name of BOOKKEEPING) delete variables[name];
  return variables;
}
