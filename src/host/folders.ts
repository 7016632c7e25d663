import { userInfo } from "node:os";
import { UserError } from "../ui/errors.ts";
import { baseEnvironment } from "./environment.ts";
import { type OwnSetting, ownSetting } from "./own-settings.ts";

function passwdHome(): string | undefined {
  try {
    return userInfo().homedir;
  } catch {
    return undefined;
  }
}

export function homeFolder(): string {
  const home = baseEnvironment().HOME || passwdHome();
  if (home?.startsWith("/")) return home;
  throw new UserError({
    message: "HOME is not set, so devshell has nowhere to keep its files",
    help: "set HOME, or both XDG_CACHE_HOME and XDG_DATA_HOME",
  });
}

function xdgFolder(variable: OwnSetting, fallback: string): string {
  const given = ownSetting(variable);
  // The XDG specification says to ignore a relative path.
  const parent = given?.startsWith("/") ? given : `${homeFolder()}/${fallback}`;
  return `${parent}/devshell`.replace(/\/{2,}/g, "/");
}

/** Everything here can be deleted at any moment. */
export function cacheFolder(): string {
  return xdgFolder("XDG_CACHE_HOME", ".cache");
}

/** What the user decided: it must outlive the cache. */
export function dataFolder(): string {
  return xdgFolder("XDG_DATA_HOME", ".local/share");
}

/** Replaces a leading `~` that stands for the home folder. `home` is for text that a shell expands later. */
export function expandHome(path: string, home: () => string = homeFolder): string {
  return path.replace(/^~(?=[/#]|$)/, home);
}
