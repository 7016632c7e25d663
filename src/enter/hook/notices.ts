// The lines that the hook prints at a prompt.

import { basename } from "node:path";
import { mainFile } from "../../config/find.ts";
import { about, firstChanged, oneLine } from "../../project/notices.ts";
import type { Selection } from "../../project/selection.ts";
import { fromHome } from "../../shell/setup.ts";
import { earlierFiles, type Trust } from "../../trust/state.ts";
import type { UserError } from "../../ui/errors.ts";

export function notAllowedNotice({ configFile }: Selection, trust: Trust): string {
  const elsewhere = earlierFiles(trust);
  const differing = elsewhere && firstChanged(elsewhere, trust);
  const path = differing && trust.compared.get(differing) ? differing : (mainFile(configFile) ?? configFile);
  return about(fromHome(path), " is not allowed yet; read it, then `devshell allow`");
}

export function reasonOf({ problems: [first] }: UserError): string {
  const place = first?.origin ? ` (${basename(first.origin.file)}:${first.origin.line})` : "";
  return oneLine(`${first?.message}${place}`);
}

/** `reason` is left out for the shell that has just shown the whole error. */
export function failureNotice(hasLastGood: boolean, reason?: string, waitsForAllow?: boolean): string {
  const outcome = hasLastGood ? "keeping the last good environment" : "cannot load the project";
  if (reason === undefined) return `${outcome} until a change or \`devshell reload\``;
  return `${outcome}: ${reason}; ${waitsForAllow ? "`devshell allow` accepts it" : "a change or `devshell reload` tries again"}`;
}

export function buildingNotice(hasLastGood: boolean): string {
  return hasLastGood
    ? "building in the background; the last good environment stays meanwhile"
    : "building in the background; `devshell status` shows how far it is";
}
