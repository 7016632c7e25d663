import { resolve } from "node:path";
import { findConfig } from "../../config/find.ts";
import type { ProjectOptions } from "../../project/selection.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { findFlag } from "../arguments.ts";
import type { Listing } from "../command.ts";
import { type Flag, GLOBAL_FLAGS, type Subcommand } from "../command.ts";
import type { Candidate, ProjectNames } from "./project-names.ts";
import type { PartialLine } from "./words.ts";

/** What the shell knows better than we do. */
type Native = "files" | "folders" | "programs";

export interface Catalogue {
  commands: Record<string, Listing>;
  defaultCommand: string;
}

export interface Suggestions {
  candidates: Candidate[];
  /** For when there is no candidate. */
  otherwise?: Native;
}

/** What a word of a usage line stands for: by the subcommand or flag that has it, else by the word alone. */
const PLACEHOLDERS: Record<string, { names?: ProjectNames; otherwise?: Native }> = {
  DIR: { otherwise: "folders" },
  FILE: { otherwise: "files" },
  PATH: { otherwise: "files" },
  ARG: { otherwise: "files" },
  INSTALLABLE: { otherwise: "files" },
  CMD: { names: "commands", otherwise: "programs" },
  VAR: { names: "explainable" },
  "--use NAME": { names: "shells" },
  "--command CMD": { otherwise: "programs" },
  "services NAME": { names: "groupsAndServices" },
  "hooks NAME": { names: "gitHooks" },
  "remove PKG": { names: "packages" },
  "update NAME": { names: "updatable" },
};

/** How far the words before the cursor have got. */
interface Position {
  name?: string;
  command?: Subcommand;
  args: string[];
  given: [flag: Flag, values: string[]][];
  /** The flag that the next word would be a value of. */
  open?: [flag: Flag, values: string[]];
  takesFlags: boolean;
}

function knownFlags({ command }: Position): Flag[] {
  return [...(command?.flags ?? []), ...GLOBAL_FLAGS];
}

function takesAsValue([{ values = [], takes }, taken]: [Flag, string[]], word: string): boolean {
  return taken.length < values.length || takes === "rest" || (takes === "words" && !word.startsWith("-"));
}

async function commandNamed(name: string, { commands }: Catalogue): Promise<Subcommand | undefined> {
  return Object.hasOwn(commands, name) ? (await commands[name]?.load())?.command : undefined;
}

async function follow(words: readonly string[], catalogue: Catalogue): Promise<Position> {
  const at: Position = {
    args: [],
    given: [],
    takesFlags: true,
    command: await commandNamed(catalogue.defaultCommand, catalogue),
  };
  for (const word of words) {
    if (at.open && takesAsValue(at.open, word)) {
      at.open[1].push(word);
      continue;
    }
    at.open = undefined;
    if (at.takesFlags && word === "--") at.takesFlags = false;
    else if (at.takesFlags && word.startsWith("-")) {
      const flag = findFlag(word, knownFlags(at));
      const attached = word.replace(/^(--[^=]*=?|-.=?)/, "");
      at.open = flag && [flag, attached ? [attached] : []];
      if (at.open) at.given.push(at.open);
    } else if (at.name !== undefined) {
      at.args.push(word);
      if (at.command?.endsAtFirstWord) at.takesFlags = false;
    } else if (word !== "help") Object.assign(at, { name: word, command: await commandNamed(word, catalogue) });
  }
  return at;
}

/** Undefined where the line is about no project. */
function optionsAt({ given }: Position, ignored?: Flag): ProjectOptions | undefined {
  const values = (name: string): string[] =>
    given.flatMap(([flag, taken]) => (flag.name === name && flag !== ignored ? taken : []));
  const folder = resolve(...values("directory"));
  const named = values("config").at(-1);
  const config = named === undefined ? unlessFaulty(() => findConfig(folder)) : resolve(folder, named);
  if (config === undefined) return undefined;
  return { config, use: values("use").at(-1), offline: true, locked: true, refresh: false };
}

/** `slot` is a word of a usage line, such as `[bash|zsh]` or `PKG...`. */
async function fill(slot: string, owner: string, at: Position, flag?: Flag): Promise<Suggestions> {
  const choices = slot.replace(/[[\]]|\.{3}/g, "").split("|");
  const { names, otherwise } = PLACEHOLDERS[`${owner} ${choices[0]}`] ?? PLACEHOLDERS[choices[0] ?? ""] ?? {};
  const literal = choices.filter((choice) => /^[a-z]/.test(choice)).map((choice): Candidate => [choice]);
  const options = names && optionsAt(at, flag);
  const found = options ? await (await import("./project-names.ts")).projectNames(names, options) : [];
  return { candidates: [...literal, ...found], otherwise };
}

function flagValue([flag, taken]: [Flag, string[]], at: Position): Promise<Suggestions> {
  const { name, values = [], takes } = flag;
  return fill(values[taken.length] ?? (takes === "rest" ? "ARG" : (values.at(-1) ?? "")), `--${name}`, at, flag);
}

function argument(at: Position): Promise<Suggestions> {
  const slots = (at.command?.usage ?? "").split(" ").filter((slot) => !/^\[?--\]?$/.test(slot));
  const repeated = slots.at(-1)?.includes("...") ? slots.at(-1) : undefined;
  return fill(slots[at.args.length] ?? repeated ?? "", at.name ?? "", at);
}

function subcommands({ commands }: Catalogue): Candidate[] {
  return Object.entries(commands).flatMap(([name, { summary }]): Candidate[] => (summary ? [[name, summary]] : []));
}

async function unfiltered({ words, current }: PartialLine, catalogue: Catalogue): Promise<Suggestions> {
  const at = await follow(words, catalogue);
  if (at.open && takesAsValue(at.open, current)) return flagValue(at.open, at);
  if (!at.takesFlags || !current.startsWith("-"))
    return at.name === undefined ? { candidates: subcommands(catalogue) } : argument(at);
  const [spelling] = /^--[^=]+=/.exec(current) ?? [];
  const flag = spelling && findFlag(current, knownFlags(at));
  if (!flag) return { candidates: knownFlags(at).map(({ name, description }) => [`--${name}`, description]) };
  const { candidates, otherwise } = await flagValue([flag, []], at);
  return { candidates: candidates.map(([name, description]) => [spelling + name, description]), otherwise };
}

/** Worked out from the subcommands' own flags and usage lines, so that it cannot drift from them. */
export async function suggest(line: PartialLine, catalogue: Catalogue): Promise<Suggestions> {
  const { candidates, otherwise } = await unfiltered(line, catalogue);
  const distinct = new Map<string, Candidate>();
  for (const candidate of candidates) {
    const [name] = candidate;
    if (name.startsWith(line.current) && !/\p{Cc}/u.test(name) && !distinct.has(name)) distinct.set(name, candidate);
  }
  const isPath = otherwise === "programs" && line.current.includes("/");
  return { candidates: [...distinct.values()], otherwise: isPath ? "files" : otherwise };
}
