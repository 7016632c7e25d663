import { join } from "node:path";
import { baseEnvironment } from "../host/environment.ts";
import { isInside, readIfPresent } from "../host/files.ts";
import { homeFolder } from "../host/folders.ts";
import { unlessFaulty } from "../ui/errors.ts";
import type { Dialect } from "./dialect.ts";
import { DIALECTS, dialectOf } from "./dialects.ts";

export function userDialect(): Dialect | undefined {
  return dialectOf(baseEnvironment().SHELL);
}

/** The start-up file that the hook's line belongs in. */
function startupFile({ name, setup }: Dialect): string {
  const { ZDOTDIR, XDG_CONFIG_HOME } = baseEnvironment();
  if (name === "zsh" && ZDOTDIR) return join(ZDOTDIR, setup.file);
  if (name === "fish" && XDG_CONFIG_HOME) return join(XDG_CONFIG_HOME, setup.file.replace(/^\.config\//, ""));
  return join(homeFolder(), setup.file);
}

export function fromHome(path: string): string {
  return isInside(homeFolder(), path) && homeFolder() !== "/" ? `~${path.slice(homeFolder().length)}` : path;
}

/** The start-up file that has the hook's line, as the user would write its path. Without a known shell, any counts. */
export function fileWithHookLine(): string | undefined {
  const own = userDialect();
  const hasLine = (file: string): boolean =>
    /^[^#\n]*devshell['"]? hook\b/m.test(unlessFaulty(() => readIfPresent(file))?.toString() ?? "");
  const file = (own ? [own] : Object.values(DIALECTS)).map(startupFile).find(hasLine);
  return file && fromHome(file);
}

/** How to install the hook in the user's shell, or in any where theirs is not known. */
export function hookInstructions(): string {
  const own = userDialect();
  if (own) return `add this line to ${fromHome(startupFile(own))}, and open a new terminal:\n  ${own.setup.line}`;
  const choices = Object.values(DIALECTS).map((each) => `  ${each.setup.line}  # in ${fromHome(startupFile(each))}`);
  return ["add the line for your shell, and open a new terminal:", ...choices].join("\n");
}
