// The lines that the hook prints at a prompt.

import { basename, relative } from "node:path";
import { mainFile } from "../../config/find.ts";
import type { Selection } from "../../project/selection.ts";
import { fromHome } from "../../shell/setup.ts";
import { changedPaths } from "../../trust/diff.ts";
import type { Trust } from "../../trust/state.ts";
import type { UserError } from "../../ui/errors.ts";
import { escapeControls } from "../../ui/output.ts";

const WIDTH = 80 - "devshell: ".length;

function oneLine(text: string): string {
  return escapeControls(text).replaceAll("\n", " ");
}

/** Drops folders from the start of the path until the line fits a narrow terminal. */
function about(path: string, rest: string): string {
  const names = oneLine(path).split("/");
  while (names.length > 1 && Bun.stringWidth(names.join("/") + rest) > WIDTH) names.shift();
  return names.join("/") + rest;
}

export function notAllowedNotice({ configFile }: Selection): string {
  return about(fromHome(mainFile(configFile) ?? configFile), " is not allowed yet; read it, then `devshell allow`");
}

/** Names a file that differs from the allowed version. */
export function changedNotice({ configFile, folder }: Selection, trust: Trust): string | undefined {
  if (trust.kind !== "changed") return undefined;
  const changed = changedPaths(trust.files, trust.compared);
  const path = changed.find((each) => trust.files.has(each)) ?? changed[0] ?? mainFile(configFile) ?? configFile;
  return about(relative(folder, path), " changed, and waits for `devshell allow`");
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
