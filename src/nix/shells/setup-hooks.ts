import { cachePath } from "../../cache/layout.ts";
import type { PackageRef } from "../../config/model.ts";
import { currentSystem } from "../../host/environment.ts";
import { hashData } from "../../host/hash.ts";
import { UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { programKey, runProgram } from "../eval/program.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import { type Closure, realiseClosure } from "../packages/closure.ts";
import { packageSet, setKey } from "../packages/package-set.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import { printDevEnv, type ShellSource, showRemarks } from "./dev-env.ts";
import { devEnvError } from "./dev-env-errors.ts";
import { cachedShell, type RecordedShell } from "./recorded-shell.ts";
import main from "./setup-hooks.nix" with { type: "text" };

/** What stdenv would take of the packages: headers and setup hooks are in the `dev` output, where there is one. */
function developmentOutputs(packages: readonly PackageRef[], context: NixContext): Promise<Closure> {
  return realiseClosure(
    packages.map((ref) => ({ ref: { output: "dev", ...ref }, use: "install" })),
    context,
  );
}

/** The build environment of a `mkShell` with these packages, in which their setup hooks have run. */
export async function setupHooksShell(packages: readonly PackageRef[], context: NixContext): Promise<RecordedShell> {
  const { installed } = await developmentOutputs(packages, context);
  const paths = [...new Set(installed.map(({ path }) => path))];
  const set = await packageSet([{ name: "mkShell" }], context);
  const file = cachePath(
    "shells",
    `${hashData([programKey(main), setKey(set, context), currentSystem(), paths])}.json`,
  );
  const cached = await cachedShell(file, context);
  if (cached) return cached;
  if (!context.mayStartNix) throw new NeedsNixError();
  const outcome = await withProgress("looking up mkShell", () => runProgram({ main, data: { paths } }, set, context));
  if (!outcome.ok) throw new UserError(outcome.problem("`setup_hooks` cannot pass the packages through mkShell"));
  const installable = parseNixJson<string>(outcome.stdout);
  const source: ShellSource = { label: "the setup hooks", cwd: "/", installable, flags: [], onceFlags: [] };
  const { storePath, log } = await printDevEnv(source, context);
  showRemarks(log, source);
  if (!storePath) throw await devEnvError(log, source, context);
  const shell = { storePath, roots: [storePath, ...paths] };
  new TracedCache<RecordedShell>(context).put(file, outcome.trace, shell, { roots: shell.roots });
  return shell;
}
