// For a process that enters one project many times, such as `run --watch`, and should ask for its secrets once.

import type { Variables } from "../host/environment.ts";
import { toText } from "../host/raw-names.ts";
import { captureChanges, type Entry, type ExportedVariables, type LaunchOptions } from "./launch.ts";

const asked = new Map<string, Promise<Variables>>();

/** `scripts/secrets.bash` describes the two variables. */
export function holding(variables: ExportedVariables): Variables {
  const words = variables.get("_DEVSHELL_SECRETS")?.split(" ") ?? [];
  const held = words.map((word) => `\x1f${word} ${variables.get(word.replace(/=.*/, ""))}`).join("");
  return { _DEVSHELL_ENTER_SECRETS: toText(held) };
}

async function ask(entry: Entry, options: LaunchOptions): Promise<Variables> {
  return holding((await captureChanges(entry, { ...options, skipSteps: true })).variables);
}

/** The options with which an entry reuses the secrets that this process has got. After a failure it asks again. */
export async function withHeldSecrets(entry: Entry, options: LaunchOptions): Promise<LaunchOptions> {
  if (!entry.environment.secrets) return options;
  const held = asked.get(entry.root) ?? ask(entry, options);
  asked.set(entry.root, held);
  held.catch(() => asked.delete(entry.root));
  return { ...options, variables: { ...options.variables, ...(await held) } };
}
