import { join } from "node:path";
import { baseEnvironment } from "../host/environment.ts";
import { isInside } from "../host/files.ts";
import { homeFolder } from "../host/folders.ts";
import type { Dialect } from "./dialect.ts";
import { DIALECTS, dialectOf } from "./dialects.ts";

export function userDialect(): Dialect | undefined {
  return dialectOf(baseEnvironment().SHELL);
}

/** The start-up file that the hook's line belongs in. */
export function startupFile({ name, setup }: Dialect): string {
  const { ZDOTDIR, XDG_CONFIG_HOME } = baseEnvironment();
  if (name === "zsh" && ZDOTDIR) return join(ZDOTDIR, setup.file);
  if (name === "fish" && XDG_CONFIG_HOME) return join(XDG_CONFIG_HOME, setup.file.replace(/^\.config\//, ""));
  return join(homeFolder(), setup.file);
}

export function fromHome(path: string): string {
  return isInside(homeFolder(), path) && homeFolder() !== "/" ? `~${path.slice(homeFolder().length)}` : path;
}

/** How to install the hook in the user's shell, or in any where theirs is not known. */
export function hookInstructions(): string {
  const own = userDialect();
  if (own) return `add this line to ${fromHome(startupFile(own))}, and open a new terminal:\n  ${own.setup.line}`;
  const choices = Object.values(DIALECTS).map((each) => `  ${each.setup.line}  # in ${fromHome(startupFile(each))}`);
  return ["add the line for your shell, and open a new terminal:", ...choices].join("\n");
}
