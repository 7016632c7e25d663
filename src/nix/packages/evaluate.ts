import { type Problem, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type FlakeArgument, type Outcome, runProgram } from "../eval/program.ts";
import { ownFlake } from "../flake/own-flake.ts";
import { MODULE_PARTS, moduleData } from "../modules/program.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { isFetchFault, nixErrorText, parseNixJson } from "../run/errors.ts";
import { parsePackageName } from "./package-name.ts";
import { type Miss, missProblem, refusalProblem } from "./package-problems.ts";
import { fallbackFlake, isOwnSet, type PackageSet } from "./package-set.ts";
import { displayName, type Request, type ResolvedPackage } from "./request.ts";
import main from "./resolve.nix" with { type: "text" };

type Answer = ({ package: ResolvedPackage; fromFallback: boolean } | { absent: true } | Miss) & { source?: string };

export interface Evaluation extends Pick<Outcome, "trace" | "sharedTrace"> {
  /** One for each request. */
  results: ({ package: ResolvedPackage } | { problem: Problem })[];
}

const NAMES_IN_PROGRESS = 5;

/** Whether the project's own Nix files have a part in a package, wherever it is found. */
export function isOwnPackage({ ref }: Request, set: PackageSet): boolean {
  const { kind } = parsePackageName(ref);
  return kind === "attribute" || kind === "version" ? isOwnSet(set) : kind !== "remote" && kind !== "store";
}

/** What `find.nix` and `describe.nix` take. */
function requestInput({ ref, system, describeOnly }: Request, set: PackageSet): Record<string, unknown> {
  const { output = null, mode = null, optional = false, within = [] } = ref;
  const parsed = parsePackageName(ref);
  const name =
    parsed.kind === "remote"
      ? { kind: "flake", flake: { kind: "locked", locked: set.pins[parsed.url] } }
      : parsed.kind === "local"
        ? { kind: "flake", flake: { kind: "local", folder: parsed.folder } }
        : parsed;
  const path = [...parsed.path, ...within];
  return { name, path, within, system, describeOnly, output, outputs: parsed.outputs ?? [], mode, optional };
}

function subjectOf(requests: readonly Request[]): string {
  const names = [...new Set(requests.filter(({ ref }) => !ref.optional).map(({ ref }) => displayName(ref)))];
  if (names.length > 0 && names.length <= NAMES_IN_PROGRESS) return names.join(", ");
  return names.length === 0 && requests[0] ? displayName(requests[0].ref) : `${names.length} packages`;
}

function ask(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
  { fallback, lenient = false }: { fallback?: string; lenient?: boolean },
): Promise<Outcome> {
  const names = requests.map(({ ref }) => ({ ...parsePackageName(ref), origin: ref.origin }));
  const flakes: FlakeArgument[] = names.flatMap((name) => (name.kind === "local" ? [name] : []));
  const modules = names.some(({ kind }) => kind === "module") ? context.modules?.input : undefined;
  const program = {
    main,
    parts: modules && MODULE_PARTS,
    data: {
      modules: modules && moduleData(modules),
      requests: requests.map((request, index) => ({ index, ...requestInput(request, set) })),
      fallback: fallback ?? null,
      lenient,
    },
    systems: [...new Set(requests.map(({ system }) => system))],
    files: [...names.flatMap((name) => (name.kind === "file" ? [name.file] : [])), ...(modules?.files ?? [])],
    flakes: fallback ? [...flakes, { folder: fallback, onDemand: true }] : flakes,
    origin: requests[0]?.ref.origin,
  };
  return withProgress(`looking up ${subjectOf(requests)}`, () => runProgram(program, set, context));
}

function culpritOf({ log }: Outcome, requests: readonly Request[]): Request | undefined {
  return requests[Number(Array.from(log.matchAll(/^trace: devshell-request (\d+)$/gm)).at(-1)?.[1])];
}

function evaluationProblem(outcome: Outcome, requests: readonly Request[], set: PackageSet): Problem {
  const ref = culpritOf(outcome, requests)?.ref;
  if (!ref) return outcome.problem("cannot load the package set", requests[0]?.ref.origin);
  const subject = `the package \`${displayName(ref)}\``;
  const ownConfig = set.source.kind === "flake" || outcome.lastMarker === "fallback";
  const refusal = refusalProblem(nixErrorText(outcome.log), subject, ownConfig);
  return refusal ? { ...refusal, origin: ref.origin } : outcome.problem(`${subject} cannot be evaluated`, ref.origin);
}

function interpret(answer: Answer, request: Request, set: PackageSet): Evaluation["results"][number] {
  const source = answer.source || undefined;
  const ofProject = isOwnPackage(request, set) || ("package" in answer && answer.fromFallback) || undefined;
  if ("package" in answer) return { package: { ...answer.package, source, ofProject } };
  if (!("absent" in answer)) return { problem: missProblem(answer, request.ref) };
  return { package: { name: displayName(request.ref), version: "", description: "", paths: [], source, ofProject } };
}

/** A flake that Nix cannot read matters only where a package is missing. */
function usableFallback(context: NixContext): { fallback?: string; obstacle?: Problem } {
  const fallback = fallbackFlake(context);
  try {
    if (fallback) ownFlake(fallback);
    return { fallback };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { obstacle: error.problems[0] };
  }
}

function withObstacle(problem: Problem, { message, detail, help }: Problem): Problem {
  if (!problem.message.startsWith("unknown package")) return problem;
  return { ...problem, detail: [message, detail ?? help].join("\n") };
}

/** Resolves all requests in one Nix process. */
export async function evaluatePackages(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
): Promise<Evaluation> {
  if (!context.mayStartNix) throw new NeedsNixError();
  let { fallback, obstacle } = usableFallback(context);
  let outcome = await ask(requests, set, context, { fallback });
  if (!outcome.ok && outcome.lastMarker === "flake") {
    // The name may be a mere slip, and the set alone knows its near names.
    obstacle = outcome.problem("the project's flake may have it, but cannot be evaluated");
    outcome = await ask(requests, set, context, {});
  }
  if (!outcome.ok) throw new UserError(evaluationProblem(outcome, requests, set));
  const answers = parseNixJson<Answer[]>(outcome.stdout);
  const results = requests.map((request, index) => {
    const result = interpret(answers[index] as Answer, request, set);
    return "problem" in result && obstacle ? { problem: withObstacle(result.problem, obstacle) } : result;
  });
  return { results, trace: outcome.trace, sharedTrace: outcome.sharedTrace };
}

/**
 * Answers requests for any systems. A package that is missing, refused or faulty gives undefined, and the project's
 * flake is not asked. It takes one Nix process, and one more for each error that Nix cannot catch.
 */
export async function evaluateLeniently(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
): Promise<(ResolvedPackage | undefined)[]> {
  let open = requests.filter(({ ref }) => parsePackageName(ref).kind !== "store");
  while (open.length > 0) {
    const outcome = await ask(open, set, context, { lenient: true });
    if (outcome.ok) {
      const answers = parseNixJson<(Answer | null)[]>(outcome.stdout);
      return requests.map((request) => {
        const answer = answers[open.indexOf(request)];
        const result = answer && interpret(answer, request, set);
        return result && "package" in result ? result.package : undefined;
      });
    }
    const culprit = culpritOf(outcome, open);
    // A source that cannot be fetched says nothing about the package.
    if (!culprit || isFetchFault(outcome.log)) throw new UserError(evaluationProblem(outcome, open, set));
    const setFailed = outcome.lastMarker === "set";
    open = open.filter((request) => (setFailed ? request.system !== culprit.system : request !== culprit));
  }
  return requests.map(() => undefined);
}
