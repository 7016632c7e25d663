import { text } from "../config/model.ts";
import type { RecordedBase } from "../environment/base-shell.ts";
import type { BaseShell } from "../environment/entry-files.ts";
import type { Closure } from "../nix/packages/closure.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { FromOptions } from "../nix/shells/from-shell.ts";
import type { RecordedShell } from "../nix/shells/recorded-shell.ts";
import type { VariableStep } from "../shell/activation.ts";
import { extendAllowed } from "../trust/decide.ts";
import { trustOf } from "../trust/state.ts";
import { stackedBases } from "./extended-base.ts";
import type { Project } from "./open.ts";

// Most projects have no base, so its code is loaded on demand.

const evaluated = new WeakMap<NixContext, RecordedShell>();

/** A flake.lock that Nix writes for an allowed flake.nix keeps the project allowed, as devshell's own lock does. */
function trustKeeper({ selection, inputs }: Project): FromOptions["keepingTrust"] {
  return (evaluate) => {
    const before = trustOf(selection.configFile);
    return evaluate((path, bytes) => {
      extendAllowed(selection.configFile, new Map([[path, bytes]]), before);
      for (const files of [inputs.seen, inputs.allowed]) files?.set(path, bytes);
    });
  };
}

async function namedShell(project: Project, entered: Project = project): Promise<RecordedShell | undefined> {
  const { config, context } = project;
  if (!config.from) return undefined;
  const { fromShell } = await import("../nix/shells/from-shell.ts");
  const shell =
    evaluated.get(context) ??
    (await fromShell(config.from, context, { dotenv: config.dotenv, keepingTrust: trustKeeper(entered) }));
  evaluated.set(context, shell);
  return shell;
}

async function shellFromSetupHooks({ config, plan, context }: Project): Promise<RecordedShell | undefined> {
  if (!config.setupHooks) return undefined;
  const own = plan.packages.filter(({ root }) => !root);
  return (await import("../nix/shells/setup-hooks.ts")).setupHooksShell(own, context);
}

async function ownBaseShell(project: Project): Promise<BaseShell | undefined> {
  const [first, second] = [await namedShell(project), await shellFromSetupHooks(project)].filter(
    (shell) => shell !== undefined,
  );
  if (!first) return undefined;
  const { baseShellFrom, withLayer } = await import("../environment/base-shell.ts");
  const { readDevEnv } = await import("../nix/shells/dev-env.ts");
  const { root } = project.selection;
  const recorded = ({ storePath, roots }: RecordedShell): RecordedBase => ({ devEnv: readDevEnv(storePath), roots });
  const { origin, env = {} } = project.config.from ?? {};
  const shell = baseShellFrom({ ...recorded(first), origin }, root);
  const base = second ? withLayer(shell, recorded(second), root) : shell;
  const given = Object.entries(env).map(
    ([name, value]): VariableStep => ({ kind: "set", name, value: [text(value)], origin }),
  );
  return { ...base, variables: [...given, ...base.variables] };
}

/** The Nix shells that `[from]` and `setup_hooks` put under the environment, an extended project's lowest. */
export async function baseShellOf(project: Project, closure: Closure): Promise<BaseShell | undefined> {
  const { extended } = project;
  const [below, own] = [extended && (await baseShellOf(extended, closure)), await ownBaseShell(project)];
  return extended && below ? stackedBases(below, extended.selection.root, own) : own;
}

/** Evaluates `[from]`, so that the project's inputs include the Nix files that it reads. */
export async function traceBaseShell(project: Project): Promise<void> {
  for (let each: Project | undefined = project; each; each = each.extended) await namedShell(each, project);
}
