// Says which of the user's packages a failed `nix-store --realise` was about, and why it failed.
import { constants } from "node:os";
import type { Origin, Problem } from "../../ui/errors.ts";
import type { StorePath } from "../packages/request.ts";
import type { NixContext } from "./context.ts";
import { storeName } from "./derivation.ts";
import { nixErrorText, nixProblem, ownProblem } from "./errors.ts";
import { runNix } from "./process.ts";

export interface Target extends StorePath {
  /** The package that needs it, as the user wrote it. */
  label: string;
  origin?: Origin;
}

const OUT_OF_MEMORY =
  "that usually means that memory ran out. Close other programs, or build less at once: NIX_CONFIG=$'max-jobs = 1\\ncores = 1'";
const CRASH = "a program in the build crashed, which is usually a fault of the package";
const SIGNAL_MEANINGS: Record<string, string> = {
  SIGKILL: OUT_OF_MEMORY,
  SIGTERM: "another program stopped it, such as one that guards against low memory or a CI job's time limit",
  SIGSEGV: CRASH,
  SIGABRT: CRASH,
  SIGBUS: "that usually means that the disk or the temporary folder is full",
  SIGILL: "a program in the build needs instructions that this processor lacks",
  SIGXCPU: "it used more processor time than `ulimit -t` allows",
  SIGXFSZ: "it wrote a larger file than `ulimit -f` allows",
};

/** The errors after the first only say what else could not be built. */
function errorsIn(log: string): string[] {
  return log.split(/^(?=error:)/m).filter((part) => part.startsWith("error:"));
}

/** A shell reports a program that a signal killed as 128 plus its number. */
function signalIn(error: string): string | undefined {
  const [, signal, code] = /failed (?:due to signal (\d+)|with exit code (\d+))/.exec(error) ?? [];
  const number = signal ? Number(signal) : Number(code) - 128;
  const name = Object.entries(constants.signals).find(([, value]) => value === number)?.[0];
  return signal || (name && name in SIGNAL_MEANINGS) ? name : undefined;
}

/** The first target that is, or depends on, the store path or derivation. */
export async function targetNeeding(
  path: string,
  targets: readonly Target[],
  context: NixContext,
): Promise<Target | undefined> {
  const among = (paths: string[]): Target | undefined =>
    targets.find((target) => paths.includes(target.path) || (!!target.drv && paths.includes(target.drv)));
  const itself = among([path]);
  if (itself) return itself;
  return among((await runNix("nix-store", ["--query", "--referrers-closure", path], context)).stdout.split("\n"));
}

async function blame(errors: string[], targets: readonly Target[], context: NixContext): Promise<Target | undefined> {
  // The closing summary lists every package that was not finished, the innocent too.
  const telling = errors.filter((error) => !/^error: build of '/.test(error)).join("");
  const paths = new Set(
    Array.from(telling.matchAll(/^(?! *>).*?'(\/[^\s']+\/\w{32}-[^\s'^!]+)/gm), ([, path = ""]) => path),
  );
  for (const path of [...paths].slice(0, 3)) {
    const target = await targetNeeding(path, targets, context);
    if (target) return target;
  }
  return new Set(targets.map(({ label }) => label)).size === 1 ? targets[0] : undefined;
}

function builderProblem(error: string, drv: string, target: Target | undefined): Problem {
  const subject =
    !target || target.drv === drv
      ? `the package \`${target?.label ?? storeName(drv)}\``
      : `the package \`${target.label}\` needs ${storeName(drv)}, which`;
  const origin = target?.origin;
  if (!/builder (for '.+?' )?failed/.test(error)) {
    // No builder has failed, so there is no log. Nix's words say what is wrong: a hash, a system, a time limit.
    const reason = /^ +Reason: (.*(?:\n +.+)*)/m.exec(error)?.[1]?.replace(/\n +/g, "\n");
    return { message: `${subject} cannot be built`, origin, detail: reason ?? nixErrorText(error) };
  }
  const signal = signalIn(error);
  const tail = Array.from(error.matchAll(/^ +>( .*|)$/gm), ([, line]) => `│${line}`);
  const unfinished = /failed to produce output path.*/.exec(error)?.[0];
  return {
    message: `${subject} failed to build${signal ? `: it was killed by ${signal}` : ""}`,
    origin,
    detail: [...tail, ...(unfinished ? [`the builder ${unfinished}`] : [])].join("\n"),
    help: [SIGNAL_MEANINGS[signal ?? ""], `the whole log: nix-store --read-log ${drv}`].filter(Boolean).join("\n"),
  };
}

export async function buildProblem(log: string, targets: readonly Target[], context: NixContext): Promise<Problem> {
  const errors = errorsIn(log);
  const [first = ""] = errors;
  const own = ownProblem(log);
  const drv = own ? undefined : /^(?! *>).*?'(\/[^\s']+\.drv)'/m.exec(first)?.[1];
  const target = await blame(errors, targets, context);
  if (drv && !first.startsWith("error: build of '"))
    return { ...builderProblem(first, drv, target), unbuildable: target?.label };
  const subject = target ? `the package \`${target.label}\`` : "the packages";
  const problem = nixProblem(`cannot get ${subject}`, own ? log : first || log, target?.origin);
  return own?.ofNetwork && !own.isOutage ? { ...problem, unbuildable: target?.label } : problem;
}
