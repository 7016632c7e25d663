import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { statIfPresent } from "../host/files.ts";
import { UserError } from "../ui/errors.ts";

export const CONFIG_NAME = "devshell.toml";
export const LOCAL_CONFIG_NAME = "devshell.local.toml";
export const LOCK_NAME = "devshell.lock";

function refuseForeignFile(path: string): void {
  const me = process.geteuid?.();
  const owner = [lstatSync(path).uid, statIfPresent(path)?.uid].find((uid) => uid !== me);
  if (owner === undefined) return;
  throw new UserError({
    message: `${path} belongs to another user (uid ${owner}), who could make it run anything as you`,
    help: `if you trust it, name it: devshell --config ${path}`,
  });
}

/** The nearest config at or above `start`, in a physical folder. */
export function findConfig(start: string): string | undefined {
  const first = realpathSync(start);
  for (let folder = first; ; folder = dirname(folder)) {
    const path = join(folder, CONFIG_NAME);
    if (statIfPresent(path)?.isFile()) {
      if (folder !== first) refuseForeignFile(path);
      return path;
    }
    if (folder === "/") return undefined;
  }
}

/** The config that `--config` names: a file, or a folder that holds one. */
export function namedConfig(given: string): string {
  const path = statIfPresent(given)?.isDirectory() ? resolve(given, CONFIG_NAME) : resolve(given);
  if (!statIfPresent(path)) {
    throw new UserError({ message: `there is no config file at ${path}`, help: "check the path after --config" });
  }
  return join(realpathSync(dirname(path)), basename(path));
}
