// Turns the version that a project's file asks for into one that devshell can get.

import type { NixContext } from "../../nix/run/context.ts";
import { openVersionIndex } from "../../nix/versions/fetch-index.ts";
import { nearestVersions } from "../../nix/versions/numbering.ts";
import type { VersionIndex } from "../../nix/versions/version-index.ts";
import { type Problem, UserError } from "../../ui/errors.ts";
import { lookUp, type Tool } from "./part.ts";

/** How many parts of a version name its series, where not two. */
const SERIES_LENGTH: Record<string, number> = { nodejs: 1, jdk: 1, postgresql: 1 };

/** A newer minor version of these is another language, so `init` never goes beyond the series. */
const STRICT_SERIES = ["python", "go", "ruby", "perl", "php"];

const NODE_RELEASES = [
  "argon",
  "boron",
  "carbon",
  "dubnium",
  "erbium",
  "fermium",
  "gallium",
  "hydrogen",
  "iron",
  "jod",
  "krypton",
];

/** The number in `v20.1.0`, `ruby-3.2.2`, `temurin-17.0.2+8` or `lts/iron`. */
function numberIn({ name, version = "" }: Tool): string | undefined {
  const release = name === "nodejs" ? NODE_RELEASES.indexOf(version.toLowerCase().replace("lts/", "")) : -1;
  if (release >= 0) return String(4 + 2 * release);
  const bare =
    name === "jdk" ? version.replace(/^([a-z]+-?)*(1\.(?=8))?/i, "") : version.replace(/^(v|go|ruby-|cpython[-@])/, "");
  // tmux 3.3a is a release of its own, while Python's 3.13t is a variant that has no version in nixpkgs.
  return (name === "python" ? /^\d+(\.\d+)*(?=$|[-/])/ : /^\d+(\.\d+)*([a-z]$)?/).exec(bare)?.[0];
}

/** The exact version, then its series, then its major version where that is close enough. */
function choicesFor(tool: Tool): string[] {
  const exact = numberIn(tool);
  if (!exact) return [];
  const start = (length: number): string => exact.split(".").slice(0, length).join(".");
  const takesMajor = !STRICT_SERIES.includes(tool.name) && start(1) !== "0";
  return [...new Set([exact, start(lookUp(SERIES_LENGTH, tool.name) ?? 2), ...(takesMajor ? [start(1)] : [])])];
}

export interface Settled {
  /** The package to write for each tool, such as `nodejs@20.11.1`. */
  packages: Map<Tool, string>;
  warnings: Problem[];
}

/** The index if any tool needs it, or the reason why it cannot be had. */
async function indexFor(tools: readonly Tool[], context: NixContext): Promise<VersionIndex | Problem | undefined> {
  const exact = tools.filter((tool) => choicesFor(tool).length > 1);
  if (exact.length === 0) return undefined;
  const suffices = (index: VersionIndex): boolean =>
    exact.every((tool) => index.candidates(tool.name, numberIn(tool)).length > 0);
  try {
    return await openVersionIndex(context, { suffices });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return error.problems[0];
  }
}

function settle(tool: Tool, index: VersionIndex | undefined): { written: string; warning?: Problem } {
  const { name, version, file } = tool;
  const choices = choicesFor(tool);
  const known = index?.family(name).map((release) => release.version);
  const listed = choices.find((choice) => index?.candidates(name, choice).length);
  const chosen = listed ?? choices[1] ?? choices[0];
  const written = chosen ? `${name}@${chosen}` : name;
  const asked = `${file} asks for ${[name, version].filter(Boolean).join(" ")}`;
  const help = `\`devshell search ${name} --versions\` lists the versions that there are`;
  if (tool.isGuess && known?.length === 0) {
    const message = `${asked}, a name that the version index does not know; the config has \`${written}\``;
    return { written, warning: { message, help: `\`devshell search ${name}\` looks for its name in nixpkgs` } };
  }
  if (!chosen && version && !/^(latest|stable|node|\*)$/.test(version))
    return {
      written,
      warning: { message: `${asked}, which is not a plain version number; taking the usual ${name}`, help },
    };
  if (!chosen || chosen === choices[0]) return { written };
  if (!known) {
    const message = `${asked}, which cannot be looked up; taking the series, \`${written}\``;
    return { written, warning: { message, help: `\`devshell add ${name}@${choices[0]}\` tries the exact version` } };
  }
  const message = `${asked}, which the version index does not have; taking the series, \`${written}\``;
  const nearest = !listed && known.length > 0 && nearestVersions(chosen, known).join(", ");
  return {
    written,
    warning: { message, detail: nearest ? `it lacks that too; the nearest are ${nearest}` : undefined, help },
  };
}

/** Keeps each exact version that the index has, and takes the series for the others. */
export async function settleVersions(tools: readonly Tool[], context: NixContext): Promise<Settled> {
  const opened = await indexFor(tools, context);
  const [index, fault] = opened && "message" in opened ? [undefined, opened] : [opened, undefined];
  const settled = tools.map((tool) => ({ tool, ...settle(tool, index) }));
  return {
    packages: new Map(settled.map(({ tool, written }) => [tool, written])),
    warnings: [
      ...(fault ? [{ ...fault, message: `the version index cannot be read: ${fault.message}` }] : []),
      ...settled.flatMap(({ warning }) => warning ?? []),
    ],
  };
}
