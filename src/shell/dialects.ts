import { basename } from "node:path";
import { bash } from "./bash/dialect.ts";
import { type Dialect, isShellName, type ShellName } from "./dialect.ts";
import { fish } from "./fish/dialect.ts";
import { zsh } from "./zsh/dialect.ts";

export const DIALECTS: Record<ShellName, Dialect> = { bash, zsh, fish };

/** The dialect of a shell's path, such as `$SHELL`. */
export function dialectOf(program: string | undefined): Dialect | undefined {
  const name = /^[a-z]+/.exec(basename(program ?? ""))?.[0];
  return isShellName(name) ? DIALECTS[name] : undefined;
}
