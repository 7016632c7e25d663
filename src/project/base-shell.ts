import type { RecordedBase } from "../environment/base-shell.ts";
import type { BaseShell } from "../environment/entry-files.ts";
import type { Closure } from "../nix/packages/closure.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { FromOptions } from "../nix/shells/from-shell.ts";
import type { RecordedShell } from "../nix/shells/recorded-shell.ts";
import { recordAllowed } from "../trust/decide.ts";
import { trustOf } from "../trust/state.ts";
import type { Project } from "./open.ts";

// Most projects have no base, so its code is loaded on demand.

const evaluated = new WeakMap<NixContext, RecordedShell>();

/** A flake.lock that Nix writes for an allowed flake.nix keeps the project allowed, as devshell's own lock does. */
function trustKeeper({ selection, inputs }: Project): FromOptions["keepingTrust"] {
  return (evaluate) => {
    const before = trustOf(selection.configFile);
    return evaluate((path, bytes) => {
      if (before.kind === "allowed")
        recordAllowed(selection.folder, new Map([...before.files, [path, bytes]]), before.dotenvNames, "content");
      for (const files of [inputs.seen, inputs.allowed]) files?.set(path, bytes);
    });
  };
}

async function namedShell(project: Project): Promise<RecordedShell | undefined> {
  const { config, context } = project;
  if (!config.from) return undefined;
  const { fromShell } = await import("../nix/shells/from-shell.ts");
  const shell =
    evaluated.get(context) ??
    (await fromShell(config.from, context, { dotenv: config.dotenv, keepingTrust: trustKeeper(project) }));
  evaluated.set(context, shell);
  return shell;
}

async function hookedShell({ config, plan, context }: Project): Promise<RecordedShell | undefined> {
  if (!config.setupHooks) return undefined;
  return (await import("../nix/shells/setup-hooks.ts")).setupHooksShell(plan.packages, context);
}

/** The Nix shell that `[from]` or `setup_hooks` puts under the environment. */
export async function baseShellOf(project: Project, _closure: Closure): Promise<BaseShell | undefined> {
  const [first, second] = [await namedShell(project), await hookedShell(project)].filter(
    (shell) => shell !== undefined,
  );
  if (!first) return undefined;
  const { baseShellFrom, withLayer } = await import("../environment/base-shell.ts");
  const { readDevEnv } = await import("../nix/shells/dev-env.ts");
  const { root } = project.selection;
  const recorded = ({ storePath, roots }: RecordedShell): RecordedBase => ({ devEnv: readDevEnv(storePath), roots });
  const base = baseShellFrom({ ...recorded(first), origin: project.config.from?.origin }, root);
  return second ? withLayer(base, recorded(second), root) : base;
}

/** Evaluates `[from]`, so that the project's inputs include the Nix files that it reads. */
export async function traceBaseShell(project: Project): Promise<void> {
  await namedShell(project);
}
