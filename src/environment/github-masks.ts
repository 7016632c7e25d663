// Tells GitHub's runner which values to hide. Only `export github` may, as its stdout is the runner's by contract.

import { fstatSync } from "node:fs";
import { fixedValue } from "../config/dotenv/expand.ts";
import type { Variables } from "../host/environment.ts";
import { toText } from "../host/raw-names.ts";
import { UserError } from "../ui/errors.ts";
import { isTerminal, write } from "../ui/output.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { holding } from "./held-secrets.ts";
import { captureChanges, type Entry, type ExportedVariables } from "./launch.ts";
import { withOwnVariables } from "./own-variables.ts";

/** Masking these would put stars all over the log, and they are no secrets. */
const TOO_COMMON_TO_MASK = /^(.{0,3}|true|false)$/i;

/** `scripts/secrets.bash` describes the variable. */
const ABOUT_TO_MASK = { _DEVSHELL_MASKED: "all" };

function applied(changes: ExportedVariables): Variables {
  const env = { ...process.env } as Variables;
  for (const [name, value] of changes) {
    if (value === undefined) delete env[name];
    else env[name] = toText(value);
  }
  return env;
}

/** The runner reads a step through a pipe. In a file a mask would only be a copy of the secret. */
function requireRunnersLog(): void {
  const output = fstatSync(1);
  if (!process.env.GITHUB_ACTIONS || output.isFIFO() || output.isSocket() || isTerminal(1)) return;
  throw new UserError({
    message: "secrets cannot be masked, as the output of `export github` does not go to the job's log",
    help: "leave out the `>` after it",
  });
}

class Masks {
  private readonly printed = new Set<string>();
  private readonly words = new Set(process.env._DEVSHELL_MASKED?.match(/\w+=\d+/g));

  constructor(private readonly entry: Entry) {}

  /** The runner prints every variable above each later step. It matches masks line by line. */
  add(env: Variables, hidden: readonly string[]): void {
    if (hidden.some((name) => env[name])) requireRunnersLog();
    const linesOf = (value: string = ""): string[] => value.split(/[\r\n]/).map((line) => line.trim());
    const ofDotenv = this.entry.dotenv.flatMap(({ name, value }) => linesOf(fixedValue(value) ?? env[name]));
    // The lone braces of a secret in JSON say nothing either.
    const lines = new Set([
      ...ofDotenv.filter((line) => !TOO_COMMON_TO_MASK.test(line)),
      ...hidden.flatMap((name) => linesOf(env[name])).filter((line) => /[^{}[\],]/.test(line)),
    ]);
    for (const line of lines.difference(this.printed)) {
      write(1, `::add-mask::${line.replaceAll("%", "%25")}\n`);
      this.printed.add(line);
    }
    for (const [, name = "", sum] of env._DEVSHELL_SECRETS?.matchAll(/(\w+)=\S*\.(\d+)/g) ?? [])
      if (hidden.includes(name)) this.words.add(`${name}=${sum}`);
  }

  /** The value of _DEVSHELL_MASKED. */
  get record(): string {
    return [...this.words].join(" ");
  }
}

/** Enters, and masks the dotenv values, the secrets of `[env]`, and those of the named commands and services. */
export async function captureMasked(entry: Entry, owners: readonly string[]): Promise<ExportedVariables> {
  const { dir, hidden, secrets, secretOwners } = entry.environment;
  const known = secretOwners.map(({ name }) => name);
  const unknown = owners.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new UserError({
      message: `\`${unknown}\` is no command or service with secrets of its own`,
      help: suggestOrList(unknown, known, "commands and services with secrets"),
    });
  const masks = new Masks(entry);
  let variables: Variables = {};
  // A startup step may print a secret, so the masks go out before any step runs.
  if (secrets) {
    const early = (await captureChanges(entry, { skipSteps: true, variables: ABOUT_TO_MASK })).variables;
    masks.add(applied(early), hidden);
    variables = { ...holding(early), _DEVSHELL_MASKED: masks.record };
  }
  const changes = (await captureChanges(entry, { variables })).variables;
  const inside = applied(changes);
  masks.add(inside, hidden);
  for (const owner of secretOwners.filter(({ name }) => owners.includes(name))) {
    const own = await withOwnVariables(`${dir}/${owner.path}`, { ...inside, ...ABOUT_TO_MASK }, `\`${owner.name}\``);
    masks.add(own, owner.hidden);
  }
  return masks.record ? changes.set("_DEVSHELL_MASKED", masks.record) : changes;
}
