// What `hooks install` and `hooks uninstall` say about other hook managers.
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import type { Problem } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { isJoined, joinAdvice, managerOf, rivalFor } from "./managers.ts";
import type { Repository } from "./repository.ts";

/** For shims that work today, where the repository has the config of a manager that is not installed yet. */
export function takeoverWarnings(repository: Repository, folder: string, names: readonly HookName[]): Problem[] {
  return names.flatMap((name) => {
    const rival = rivalFor(repository, name);
    if (!rival || isJoined(rival, repository.top, folder, name)) return [];
    const message = `git hook \`${name}\` will stop running when ${rival.name} installs its hooks`;
    return [{ message, help: joinAdvice(rival, repository.top, folder, name) }];
  });
}

/** The lines that the user added are theirs to remove. */
export function remainingCalls(repository: Repository, folder: string): Problem[] {
  return HOOK_NAMES.flatMap((name) => {
    const manager = managerOf(repository, name);
    if (!isJoined(manager, repository.top, folder, name)) return [];
    const help = `remove the line with \`devshell\` from ${displayPath(manager.files[0] ?? "")}`;
    return [{ message: `${manager.name} still runs the project's ${name} hook`, help }];
  });
}
