// Git gives a hook its input once. In a script such as husky's, the first line that reads it leaves none for the next.
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import { displayPath } from "../ui/report.ts";
import { callsProject, linesOf, type Manager } from "./managers.ts";

/** Whether the line gets its input from a pipe or a file. */
function isFed(line: string): boolean {
  return /(?<!\|)\|(?!\|).*\b(devshell|git[ -]lfs)\b|</.test(line);
}

export function callsLfs(line: string, name: HookName): boolean {
  return new RegExp(`^[^#]*\\bgit[ -]lfs ${name}\\b`).test(line);
}

export function feedsLfs(manager: Manager, name: HookName): boolean {
  return linesOf(manager).some((line) => callsLfs(line, name) && isFed(line));
}

/** Why the project's line gets none of git's input. */
export function starvation(
  manager: Manager,
  top: string,
  folder: string,
  name: HookName,
): { cause: string; help: string } | undefined {
  if (!HOOK_KINDS[name].readsInput || !["husky", "the script"].includes(manager.name)) return undefined;
  const lines = linesOf(manager);
  const own = lines.findIndex((line) => callsProject(line, top, folder, name));
  if (own < 0 || isFed(lines[own] ?? "")) return undefined;
  const isCall = new RegExp(`^[^#]*devshell\\b.*\\shooks (call|run) ${name}\\b`);
  const readers = lines.slice(0, own).filter((line) => !isFed(line) && (callsLfs(line, name) || isCall.test(line)));
  if (readers.length === 0) return undefined;
  return {
    cause: `an earlier line of ${displayPath(manager.files[0] ?? "")} uses up git's input`,
    help: readers.every((line) => callsLfs(line, name))
      ? "remove the line for Git LFS, as devshell's line runs it"
      : 'start the file with `input=$(cat)`, and each line that calls devshell with `echo "$input" |`',
  };
}
