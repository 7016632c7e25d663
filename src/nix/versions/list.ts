import { currentSystem } from "../../host/environment.ts";
import { UserError } from "../../ui/errors.ts";
import { warn } from "../../ui/report.ts";
import { didYouMean } from "../../ui/suggest.ts";
import { evaluateLeniently } from "../packages/evaluate.ts";
import { programAdvice } from "../packages/package-problems.ts";
import { packageSet } from "../packages/package-set.ts";
import { NO_VERSION } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { openVersionIndex } from "./fetch-index.ts";
import { compareVersions, fits } from "./numbering.ts";
import { wishOf } from "./pinned.ts";
import type { VersionIndex } from "./version-index.ts";

export interface KnownVersion {
  version: string;
  /** Absent for a version that only the project's nixpkgs has. */
  attribute?: string;
  /** The day of the last revision that had it, as far as the index knows. */
  date?: string;
  /** The project's nixpkgs has it, so it needs no other download of nixpkgs. */
  pinned: boolean;
}

/** Asking for a version that nothing has makes the set list those that it has. */
async function versionsInSet(name: string, context: NixContext): Promise<string[]> {
  const ref = { name: name + NO_VERSION };
  const request = { ref, system: currentSystem(), describeOnly: true };
  const [answer] = await evaluateLeniently([request], await packageSet([ref], context), context);
  return answer?.kind === "miss" && "versions" in answer.miss ? answer.miss.versions : [];
}

/** Only a user who has chosen to do without the index gets the shorter list: anyone else would take it for the whole. */
async function indexIfAvailable(name: string, inSet: string[], context: NixContext): Promise<VersionIndex | undefined> {
  try {
    return await openVersionIndex(context, { suffices: (index) => index.family(name).length > 0 });
  } catch (error) {
    const reason = error instanceof UserError && error.problems[0];
    if (!reason) throw error;
    if (context.offline || context.nixpkgs.versionIndex?.value === false) {
      warn({ ...reason, message: `only the pinned nixpkgs was searched: ${reason.message}` });
      return undefined;
    }
    const pinned = inSet.length > 0 && `the pinned nixpkgs has ${inSet.toSorted(compareVersions).join(", ")}`;
    throw new UserError({
      ...reason,
      message: `cannot list the versions of \`${name}\`: ${reason.message}`,
      detail: [reason.detail, pinned].filter(Boolean).join("\n"),
    });
  }
}

/** Every version that `written@VERSION` can name, newest first. `nodejs@20` lists that series alone. */
export async function listVersions(written: string, context: NixContext): Promise<KnownVersion[]> {
  const wish = wishOf({ name: written });
  if (!wish?.name) {
    const message = `\`${written}\` is not the name of a package in nixpkgs`;
    throw new UserError({ message, help: "write a plain name, as in `devshell search nodejs --versions`" });
  }
  const inSet = await versionsInSet(wish.name, context);
  const index = await indexIfAvailable(wish.name, [...new Set(inSet)], context);
  const known = new Map(inSet.map((version): [string, KnownVersion] => [version, { version, pinned: true }]));
  for (const { version, attribute, revision } of index?.family(wish.name).toReversed() ?? [])
    known.set(version, { version, attribute, date: revision.date, pinned: inSet.includes(version) });
  const versions = [...known.values()].filter(({ version }) => fits(version, wish.version ?? ""));
  if (versions.length > 0) return versions.sort((a, b) => compareVersions(b.version, a.version));
  const help =
    known.size > 0
      ? `\`devshell search ${wish.name} --versions\` lists those that there are`
      : (programAdvice({ name: wish.name }) ??
        didYouMean(wish.name, index?.attributes ?? [], 3) ??
        `\`devshell search ${wish.name}\` looks for the package`);
  throw new UserError({ message: `no version of \`${wish.key}\` is known`, help });
}
