import { type Problem, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type FlakeArgument, type Outcome, runProgram } from "../eval/program.ts";
import { ownFlake } from "../flake/own-flake.ts";
import { showNixpkgsWarnings } from "../hints/nixpkgs-warnings.ts";
import { MODULE_PARTS, moduleData } from "../modules/program.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { isFetchFault, nixErrorText, parseNixJson } from "../run/errors.ts";
import { lockedRevision, revisionName } from "../versions/pinned.ts";
import { attributePath, parsePackageName } from "./package-name.ts";
import { insecureProblem, type Miss, missProblem, programAdvice, refusalProblem } from "./package-problems.ts";
import { fallbackFlake, isOwnSet, type PackageSet } from "./package-set.ts";
import { droppedSystemProblem } from "./refused-system.ts";
import { displayName, type Request, type ResolvedPackage } from "./request.ts";
import main from "./resolve.nix" with { type: "text" };

type Answer = ({ package: ResolvedPackage; fromFallback: boolean } | { absent: true } | Miss) & { source?: string };

export interface Evaluation extends Pick<Outcome, "trace" | "sharedTrace"> {
  /** One for each request. */
  results: ({ package: ResolvedPackage } | { problem: Problem; miss: Miss })[];
}

export type LenientAnswer =
  /** `trace` is that of the evaluation that gave it. */
  | { kind: "package"; package: ResolvedPackage; trace?: string }
  | { kind: "miss"; miss: Miss; problem: Problem }
  /** The nixpkgs that it would come from does not load for that system. */
  | { kind: "refused" }
  /** The package itself is refused or faulty. */
  | { kind: "failed" };

/** nixpkgs refuses a package until `permittedInsecurePackages` has all of `packageNames`: itself, and its parts. */
export class InsecurePackageError extends UserError {
  constructor(
    problem: Problem,
    readonly packageNames: string[],
  ) {
    super(problem);
  }
}

const NAMES_IN_PROGRESS = 5;
const MAX_INSECURE_PARTS = 20;

export function acceptedAsInsecure({ permittedInsecurePackages: names }: PackageSet["config"]): string[] {
  return Array.isArray(names) ? names.map(String) : [];
}

/** Whether the project's own Nix files have a part in a package, wherever it is found. */
export function isOwnPackage({ ref, pin }: Request, set: PackageSet): boolean {
  if (pin) return false;
  const { kind } = parsePackageName(ref);
  return kind === "attribute" || kind === "version" ? isOwnSet(set) : kind !== "remote" && kind !== "store";
}

/** What `find.nix` and `describe.nix` take. */
function requestInput({ ref, system, describeOnly, pin }: Request, set: PackageSet): Record<string, unknown> {
  const { output = null, mode = null, optional = false, within = [] } = ref;
  const parsed = parsePackageName(ref);
  const name =
    parsed.kind === "remote"
      ? { kind: "flake", flake: { kind: "locked", locked: set.pins[parsed.url] } }
      : parsed.kind === "local"
        ? { kind: "flake", flake: { kind: "local", folder: parsed.folder } }
        : parsed;
  const argument = ref.call?.argument ?? null;
  const wanted = { argument, within, system, describeOnly, output, outputs: parsed.outputs ?? [], mode, optional };
  if (!pin) return { ...wanted, name, path: [...parsed.path, ...within] };
  return { ...wanted, name: { kind: "revision", rev: pin.rev }, path: [...attributePath(pin.attribute), ...within] };
}

function subjectOf(requests: readonly Request[]): string {
  const names = [...new Set(requests.filter(({ ref }) => !ref.optional).map(({ ref }) => displayName(ref)))];
  if (names.length > 0 && names.length <= NAMES_IN_PROGRESS) return names.join(", ");
  return names.length === 0 && requests[0] ? displayName(requests[0].ref) : `${names.length} packages`;
}

async function ask(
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
      revisions: Object.fromEntries(requests.flatMap(({ pin }) => (pin ? [[pin.rev, lockedRevision(pin)]] : []))),
      fallback: fallback ?? null,
      lenient,
    },
    systems: [...new Set(requests.map(({ system }) => system))],
    files: [...names.flatMap((name) => (name.kind === "file" ? [name.file] : [])), ...(modules?.files ?? [])],
    flakes: fallback ? [...flakes, { folder: fallback, onDemand: true }] : flakes,
    origin: requests[0]?.ref.origin,
  };
  const revisions = [...new Set(requests.flatMap(({ pin }) => (pin ? revisionName(pin) : [])))];
  const place = revisions.length > 0 ? `, with ${revisions.join(" and ")}` : "";
  const run = (): Promise<Outcome> => runProgram(program, set, context);
  const outcome = await (context.isQuiet ? run() : withProgress(`looking up ${subjectOf(requests)}${place}`, run));
  showNixpkgsWarnings(outcome.log, requests);
  return outcome;
}

function culpritOf({ log }: Outcome, requests: readonly Request[]): Request | undefined {
  return requests[Number(Array.from(log.matchAll(/^trace: devshell-request (\d+)$/gm)).at(-1)?.[1])];
}

function evaluationError(outcome: Outcome, requests: readonly Request[], set: PackageSet): UserError {
  const reason = nixErrorText(outcome.log);
  const { ref, pin } = culpritOf(outcome, requests) ?? {};
  if (!ref) return new UserError(outcome.problem("cannot load the package set", requests[0]?.ref.origin));
  const subject = `the package \`${displayName(ref)}\``;
  if (pin && outcome.lastMarker === "revision")
    return new UserError(outcome.problem(`${subject} needs ${revisionName(pin)}, which cannot be loaded`, ref.origin));
  if (isFetchFault(outcome.log)) return new UserError(outcome.problem(`cannot look up ${subject}`, ref.origin));
  const dropped = outcome.lastMarker === "set" && droppedSystemProblem(reason);
  if (dropped) return new UserError(dropped);
  const ownConfig = !pin && (set.source.kind === "flake" || outcome.lastMarker === "fallback");
  const refusal = refusalProblem(outcome.log, subject, ownConfig, displayName(ref));
  if (!refusal) {
    const problem = outcome.problem(`${subject} cannot be evaluated`, ref.origin);
    // nixpkgs keeps some names only to say that they are gone, such as `python`.
    const help = programAdvice(ref);
    return new UserError(help ? { ...problem, help } : problem);
  }
  const problem = { ...refusal, origin: ref.origin };
  const insecure = !ownConfig && insecureNameIn(outcome);
  return insecure ? new InsecurePackageError(problem, [insecure]) : new UserError(problem);
}

function insecureNameIn({ ok, log }: Outcome): string | undefined {
  return ok ? undefined : /[‘'](.+?)[’'] in .* is marked as insecure/.exec(nixErrorText(log))?.[1];
}

/** nixpkgs names only the first insecure part that it meets. So the package is evaluated as if each were accepted. */
async function withInsecureParts(
  { problems: [problem], packageNames }: InsecurePackageError,
  request: Request,
  set: PackageSet,
  context: NixContext,
): Promise<InsecurePackageError> {
  const names = [...packageNames];
  const permitted = (): string[] => [...new Set([...acceptedAsInsecure(set.config), ...names])];
  while (names.length < MAX_INSECURE_PARTS) {
    const config = { ...set.config, permittedInsecurePackages: permitted() };
    const next = insecureNameIn(await ask([request], { ...set, config }, { ...context, isQuiet: true }, {}));
    if (!next || names.includes(next)) break;
    names.push(next);
  }
  return new InsecurePackageError(insecureProblem(problem as Problem, request.ref, permitted()), names);
}

function interpret(answer: Answer, request: Request, set: PackageSet): Evaluation["results"][number] {
  const source = answer.source || undefined;
  const ofProject = isOwnPackage(request, set) || ("package" in answer && answer.fromFallback) || undefined;
  if ("package" in answer) return { package: { ...answer.package, source, ofProject } };
  if (!("absent" in answer)) return { problem: missProblem(answer, request.ref), miss: answer };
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
  if (problem.code !== "unknown-package") return problem;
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
  if (!outcome.ok) {
    const [error, culprit] = [evaluationError(outcome, requests, set), culpritOf(outcome, requests)];
    throw error instanceof InsecurePackageError && culprit
      ? await withInsecureParts(error, culprit, set, context)
      : error;
  }
  const answers = parseNixJson<Answer[]>(outcome.stdout);
  const results = requests.map((request, index) => {
    const result = interpret(answers[index] as Answer, request, set);
    return "problem" in result && obstacle ? { ...result, problem: withObstacle(result.problem, obstacle) } : result;
  });
  return { results, trace: outcome.trace, sharedTrace: outcome.sharedTrace };
}

/**
 * Answers requests for any systems, and throws only where a source cannot be fetched. The project's flake is not
 * asked. It takes one Nix process, and one more for each error that Nix cannot catch.
 */
export async function evaluateLeniently(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
): Promise<LenientAnswer[]> {
  const answers = new Map<Request, LenientAnswer>();
  let open = requests.filter(({ ref }) => parsePackageName(ref).kind !== "store");
  while (open.length > 0) {
    const outcome = await ask(open, set, context, { lenient: true });
    if (outcome.ok) {
      const given = parseNixJson<(Answer | "refused" | "failed")[]>(outcome.stdout);
      for (const [index, request] of open.entries()) {
        const answer = lenientAnswer(given[index], request, set);
        answers.set(request, answer.kind === "package" ? { ...answer, trace: outcome.trace } : answer);
      }
      break;
    }
    const culprit = culpritOf(outcome, open);
    // A source that cannot be fetched says nothing about the package.
    if (!culprit || isFetchFault(outcome.log)) throw evaluationError(outcome, open, set);
    const setFailed = outcome.lastMarker === "set" || outcome.lastMarker === "revision";
    const sharesSet = ({ system, pin }: Request): boolean => system === culprit.system && pin?.rev === culprit.pin?.rev;
    for (const request of setFailed ? open.filter(sharesSet) : [culprit])
      answers.set(request, { kind: setFailed ? "refused" : "failed" });
    open = open.filter((request) => !answers.has(request));
  }
  return requests.map((request) => answers.get(request) ?? { kind: "failed" });
}

function lenientAnswer(
  answer: Answer | "refused" | "failed" | undefined,
  request: Request,
  set: PackageSet,
): LenientAnswer {
  if (typeof answer !== "object") return { kind: answer ?? "failed" };
  const result = interpret(answer, request, set);
  return "package" in result ? { kind: "package", ...result } : { kind: "miss", ...result };
}
