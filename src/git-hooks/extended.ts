// A project's git hooks are its own, and do not pass to one that extends it.

import { relative } from "node:path";
import { configuredHooks } from "../extras/git/hooks.ts";
import type { Project } from "../project/open.ts";
import { shellWord } from "../shell/quote.ts";
import { escapeControls } from "../ui/output.ts";

/** Where to type `devshell hooks ACTION` instead, if a project that this one extends has hooks. */
export function hooksOfExtended({ extended }: Project, action: string): string | undefined {
  if (!extended) return undefined;
  if (configuredHooks(extended.config).length === 0) return hooksOfExtended(extended, action);
  const folder = escapeControls(shellWord(relative(process.cwd(), extended.selection.folder) || "."));
  return `for those of the project that it extends, run \`devshell -C ${folder} hooks ${action}\``;
}
