import type { Entry } from "../environment/launch.ts";
import { installHooksOnEntry } from "../git/on-entry.ts";
import { primeHook } from "../hook/cached-scripts.ts";
import { entryOf, prepare } from "./prepare.ts";
import type { Selection } from "./selection.ts";

/** A command that the user typed is consent to what the disk holds now. */
export async function typedEntry(selection: Selection): Promise<Entry> {
  const built = await prepare(selection);
  await installHooksOnEntry(built);
  await primeHook(selection);
  return entryOf(built);
}
