import { userInfo } from "node:os";
import { UserError } from "../ui/errors.ts";
import { baseEnvironment } from "./environment.ts";
import { isAnotherUsers, isInBorrowedHome, isRoot, ROOTS_HOME } from "./other-user.ts";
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

function requestedFolder(variable: OwnSetting, fallback: string): string {
  const given = ownSetting(variable);
  // The XDG specification says to ignore a relative path.
  const parent = given?.startsWith("/") ? given : `${homeFolder()}/${fallback}`;
  return `${parent}/devshell`.replace(/\/{2,}/g, "/");
}

const FOLDERS = { XDG_CACHE_HOME: ".cache", XDG_DATA_HOME: ".local/share" } as const;

/** Root keeps to its own home where the variables lead to another user's. */
function xdgFolder(variable: keyof typeof FOLDERS): string {
  const folder = requestedFolder(variable, FOLDERS[variable]);
  const isOthers = isRoot() && (isInBorrowedHome(folder) || isAnotherUsers(folder));
  return isOthers ? `${ROOTS_HOME}/${FOLDERS[variable]}/devshell` : folder;
}

/**
 * Another user's folder that the variables lead to, as after `su -m` or `sudo -E`. The shell hook rests then, as it
 * would run that user's projects with our rights.
 */
export function foreignHome(): string | undefined {
  const { HOME } = baseEnvironment();
  const folders = Object.entries(FOLDERS).map(([name, fallback]) => requestedFolder(name as OwnSetting, fallback));
  const isInHome = (folder: string): boolean => folder.startsWith(`${HOME}/`.replace(/\/+$/, "/"));
  if (HOME && isAnotherUsers(HOME) && folders.some(isInHome)) return HOME;
  return isRoot() ? folders.find(isAnotherUsers) : undefined;
}

/** Everything here can be deleted at any moment. */
export function cacheFolder(): string {
  return xdgFolder("XDG_CACHE_HOME");
}

/** What the user decided: it must outlive the cache. */
export function dataFolder(): string {
  return xdgFolder("XDG_DATA_HOME");
}

/** Replaces a leading `~` that stands for the home folder. `home` is for text that a shell expands later. */
export function expandHome(path: string, home: () => string = homeFolder): string {
  return path.replace(/^~(?=[/#]|$)/, home);
}
