import { type Problem, UserError } from "../ui/errors.ts";
import { withProgress } from "../ui/progress.ts";
import { didYouMean, listed } from "../ui/suggest.ts";
import { NeedsNixError, type NixContext } from "./context.ts";
import { nixErrorText, nixProblem, parseNixJson } from "./errors.ts";
import type { PackageSet } from "./package-set.ts";
import { runNix } from "./process.ts";
import { attributePath, displayName, type Request, type ResolvedPackage } from "./request.ts";
import expression from "./resolve.nix" with { type: "text" };
import { recordTrace } from "./traced-files.ts";

type Answer =
  | { package: ResolvedPackage }
  | { absent: true }
  | { missingAt: number; siblings: string[] }
  | { notPackage: string[] };

export interface Evaluation {
  /** One for each request. */
  results: ({ package: ResolvedPackage } | { problem: Problem })[];
  trace: string;
}

const NAMES_IN_PROGRESS = 5;

function fullPath({ ref }: Request): string[] {
  return [...attributePath(ref.name), ...(ref.within ?? [])];
}

function refusalHelp(reason: string): string | undefined {
  const setting = (line: string): string => `to accept that, add to devshell.toml:\n[nixpkgs]\nconfig.${line}`;
  const [, name, fault] =
    /[‘'](.+?)[’'] in [\s\S]*?(has an unfree license|is marked as insecure|is marked as broken)/.exec(reason) ?? [];
  if (/has an unfree license/.test(reason)) return setting("allowUnfree = true");
  if (fault?.endsWith("insecure")) return setting(`permittedInsecurePackages = ["${name}"]`);
  if (fault?.endsWith("broken")) return setting("allowBroken = true");
  if (!/is not (supported on|available on the requested hostPlatform)/.test(reason)) return undefined;
  return 'limit it to the systems that have it: { name = "…", platforms = ["linux"] }';
}

function evaluationProblem(log: string, requests: readonly Request[]): Problem {
  const marker = Array.from(log.matchAll(/^trace: devshell-request (\d+)$/gm)).at(-1);
  const ref = requests[Number(marker?.[1])]?.ref;
  if (!ref) return nixProblem("cannot load the package set", log, requests[0]?.ref.origin);
  const reason = nixErrorText(log);
  const help = refusalHelp(reason);
  if (!help) return nixProblem(`the package \`${displayName(ref)}\` cannot be evaluated`, log, ref.origin);
  const summary =
    /has an unfree license( \(.*?\))?|is marked as \w+|is not (supported|available) on/.exec(reason)?.[0] ?? "";
  const fault = summary.startsWith("is not") ? "is not available for this system" : summary;
  const culprit = /[‘'](.+?)[’'] in /.exec(reason)?.[1];
  return {
    message: `the package \`${displayName(ref)}\`${culprit ? ` (${culprit})` : ""} ${fault}`,
    origin: ref.origin,
    help,
  };
}

function interpret(answer: Answer, request: Request, source: string): Evaluation["results"][number] {
  const { origin } = request.ref;
  const name = displayName(request.ref);
  if ("package" in answer) return { package: { ...answer.package, source } };
  if ("absent" in answer) return { package: { name, version: "", description: "", paths: [], source } };
  if ("notPackage" in answer) {
    const examples = answer.notPackage
      .filter((key) => !/^(_|override)/.test(key))
      .slice(0, 3)
      .map((key) => `${name}.${key}`);
    const help =
      examples.length > 0
        ? `name something inside it, such as ${listed(examples, "or")}`
        : "`devshell search` finds packages";
    return { problem: { message: `\`${name}\` is not a package`, origin, help } };
  }
  const path = fullPath(request);
  const near = didYouMean(path[answer.missingAt] ?? "", answer.siblings, 3);
  const respelt = near?.replace(/`(.+?)`/g, (_, part: string) => `\`${path.with(answer.missingAt, part).join(".")}\``);
  return {
    problem: {
      message: `unknown package \`${name}\``,
      origin,
      help: respelt ?? `\`devshell search ${path.at(-1)}\` looks for it`,
    },
  };
}

/** Resolves all requests in one Nix process. */
export async function evaluatePackages(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
): Promise<Evaluation> {
  if (!context.mayStartNix) throw new NeedsNixError();
  const { source } = set;
  if (source.kind === "folder" && source.ofProject) {
    context.inputs.read(`${source.path}/default.nix`);
    context.inputs.requireDiskIsAllowed();
  }
  const json = JSON.stringify({
    set,
    requests: requests.map((request, index) => {
      const { output = null, mode = null, optional = false } = request.ref;
      return {
        index,
        path: fullPath(request),
        system: request.system,
        describeOnly: request.describeOnly,
        output,
        mode,
        optional,
      };
    }),
  });
  const names = [...new Set(requests.filter(({ ref }) => !ref.optional).map(({ ref }) => displayName(ref)))];
  const subject =
    names.length > 0 && names.length <= NAMES_IN_PROGRESS
      ? names.join(", ")
      : `${names.length || requests.length} packages`;
  const args = [
    "-v",
    "--eval",
    "--strict",
    "--json",
    "--read-write-mode",
    "--argstr",
    "json",
    json,
    "--expr",
    expression,
  ];
  const { ok, stdout, log } = await withProgress(`looking up ${subject}`, () =>
    runNix("nix-instantiate", args, context, { origin: requests[0]?.ref.origin }),
  );
  const trace = recordTrace(log, context, {
    foreign: source.kind === "folder" && !source.ofProject ? [source.path] : [],
  });
  if (!ok) throw new UserError(evaluationProblem(log, requests));
  const reply = parseNixJson<{ answers: Answer[]; source: string }>(stdout);
  return {
    results: requests.map((request, index) => interpret(reply.answers[index] as Answer, request, reply.source)),
    trace,
  };
}
