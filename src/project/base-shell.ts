import type { BaseShell } from "../environment/entry-files.ts";
import type { Closure } from "../nix/closure.ts";
import { UserError } from "../ui/errors.ts";
import type { Project } from "./open.ts";

/** The Nix shell that `[from]` or `setup_hooks` puts under the environment. */
export async function baseShellOf({ config }: Project, _closure: Closure): Promise<BaseShell | undefined> {
  if (config.from || config.setupHooks)
    throw new UserError({ message: "[from] and setup_hooks are not supported yet" });
  return undefined;
}

/** Evaluates `[from]`, so that the project's inputs include the Nix files that it reads. */
export async function traceBaseShell(_project: Project): Promise<void> {}
