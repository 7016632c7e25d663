// Nix builds a derivation in the middle of an evaluation if the code reads its output. That could run a file which
// allowed code has only just come upon. So where nobody typed the command, Nix may not build, and devshell does it
// once all that went into the derivation is known to be allowed.

import { readIfPresent, statIfPresent } from "../../host/files.ts";
import type { Target } from "../run/build-problem.ts";
import type { NixContext } from "../run/context.ts";
import { storeName } from "../run/derivation.ts";
import type { NixResult } from "../run/process.ts";
import { realise } from "../run/realise.ts";
import type { Fact } from "./fact.ts";
import { factsIn } from "./facts.ts";
import { storeRoot } from "./influence.ts";
import type { Recording } from "./recording.ts";

const NO_BUILDS = ["--option", "max-jobs", "0", "--option", "builders", ""];
const READS: readonly Fact[0][] = ["import", "file", "listing", "entry"];

/** The output that the evaluation tried to read, and that the store lacks. */
function awaitedOutput(facts: readonly Fact[]): Target | undefined {
  const roots = new Set(facts.flatMap(([kind, path = ""]) => (READS.includes(kind) && storeRoot(path)) || []));
  const missing = [...roots].filter((root) => !statIfPresent(root));
  if (missing.length === 0) return undefined;
  for (const [kind, drv = ""] of facts.toReversed()) {
    const outputs = (kind === "text" && /^Derive\(\[(.*?)\]/.exec(readIfPresent(drv)?.toString() ?? "")?.[1]) || "";
    for (const [, output, path = ""] of outputs.matchAll(/\("(.+?)","(.*?)"/g))
      if (missing.includes(path)) return { path, drv, output, label: storeName(drv) };
  }
  return undefined;
}

/** Calls `evaluate` with more flags for Nix, and again after each build that it has stopped at. */
export async function withHeldBuilds(
  recording: Recording,
  context: NixContext,
  evaluate: (flags: string[]) => Promise<NixResult>,
): Promise<NixResult> {
  if (!recording.isRestricted()) return evaluate([]);
  for (;;) {
    const result = await evaluate(NO_BUILDS);
    const facts = result.ok ? [] : factsIn(result.log);
    const target = awaitedOutput(facts);
    if (!target || recording.finish(facts, target.path).unsettled) return result;
    await realise([target], context);
  }
}
