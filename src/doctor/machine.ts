import { accessSync, constants, lstatSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { foreignHome, hookedShell } from "../enter/hook/settings.ts";
import { findHostProgram } from "../host/environment.ts";
import { readIfPresent, statIfPresent, temporaryName } from "../host/files.ts";
import { cacheFolder, dataFolder } from "../host/folders.ts";
import { nixErrorText } from "../nix/run/errors.ts";
import { findNix, INSTALL_NIX, type NixResult, runNix, storeFolder } from "../nix/run/process.ts";
import { refuseStoreElsewhere } from "../nix/run/store-elsewhere.ts";
import { quote } from "../shell/quote.ts";
import { fromHome, hookInstructions, startupFile, userDialect } from "../shell/setup.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { type Finding, fault, ok, warning } from "./finding.ts";

const OLDEST_NIX = "2.8.0";

/** These folders mirror the projects' paths. In the others, each entry lies two levels down. */
const MIRRORS = ["projects", "adopted"];

const START_DAEMON =
  process.platform === "darwin"
    ? "sudo launchctl kickstart -k system/org.nixos.nix-daemon"
    : "sudo systemctl restart nix-daemon";

function askNix(...args: string[]): Promise<NixResult> {
  return runNix("nix", args, { mayStartNix: true, offline: false, nix: { substituters: [], trustedPublicKeys: [] } });
}

export async function checkNix(isNeeded: boolean): Promise<Finding[]> {
  const nix = findNix();
  if (!nix && isNeeded) return [fault("Nix is not installed, and packages come from it", INSTALL_NIX)];
  if (!nix) return [warning("Nix is not installed, which only packages need", INSTALL_NIX)];
  const { stdout, log } = await askNix("--version");
  const [, major, minor, patch = "0"] = /(\d+)\.(\d+)(?:\.(\d+))?/.exec(stdout) ?? [];
  if (!major) return [{ ...fault(`${nix} does not tell its version`, INSTALL_NIX), detail: nixErrorText(log) }];
  const version = `${major}.${minor}.${patch}`;
  if (Bun.semver.order(version, OLDEST_NIX) < 0)
    return [fault(`Nix ${version} is older than ${OLDEST_NIX}`, "install a newer one from https://nixos.org/download")];
  const store = await askNix("store", "ping");
  if (store.ok) {
    refuseStoreElsewhere(storeFolder());
    return [ok(`${version} at ${nix}, and its store answers`)];
  }
  const help = `start its daemon: ${START_DAEMON}\nif that is running, check NIX_REMOTE and that you may use it (on Debian, the group nix-users)`;
  return [{ ...fault("Nix cannot reach its store", help), detail: nixErrorText(store.log) }];
}

export function checkHook(): Finding[] {
  const { DIRENV_DIR, _DEVSHELL_OWNER } = process.env;
  const [foreign, hooked] = [foreignHome(), hookedShell()];
  if (foreign)
    return [warning(`it rests, as ${foreign} belongs to another user`, "use `su -` or `sudo -i`, which set HOME")];
  if (hooked?.hasRun) return [ok(`on, in ${hooked.shell}`)];
  if (hooked) {
    const list = hooked.shell === "zsh" ? "precmd_functions" : "PROMPT_COMMAND";
    const help = `move the hook's line below the line that sets ${list}, and open a new terminal`;
    return [warning(`its line has run, but a later \`${list}=…\` has removed it from the prompt`, help)];
  }
  if (DIRENV_DIR && _DEVSHELL_OWNER === "direnv") return [ok("direnv does its work")];
  const dialect = userDialect();
  const file = dialect && startupFile(dialect);
  const isWritten = file && /^[^#\n]*devshell['"]? hook/m.test(readIfPresent(file)?.toString() ?? "");
  const missing = isWritten
    ? warning(
        `${fromHome(file)} has the hook's line, but this shell has not run it`,
        "open a new terminal; if this stays, see that your shell reads that file as far as that line",
      )
    : warning("not installed, so your shell does not enter projects on cd", hookInstructions());
  if (findHostProgram("devshell")) return [missing];
  const help = `add ${dirname(process.execPath)} to PATH, above the hook's line`;
  return [missing, warning("`devshell` is not on your PATH, where the hook's line looks for it", help)];
}

function permits(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

function nearestExisting(path: string): string {
  return permits(path, constants.F_OK) || path === "/" ? path : nearestExisting(dirname(path));
}

/** The first folder below that another user has made, as root does under `su -m`. */
function foreignFolderIn(folder: string, depth: number): string | undefined {
  const entries = (depth > 0 && unlessFaulty(() => readdirSync(folder, { withFileTypes: true }))) || [];
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    const path = `${folder}/${name}`;
    const owner = unlessFaulty(() => lstatSync(path).uid);
    if (owner !== undefined && owner !== process.geteuid?.()) return path;
    const below = foreignFolderIn(path, MIRRORS.includes(name) ? Number.POSITIVE_INFINITY : depth - 1);
    if (below) return below;
  }
  return undefined;
}

function checkFolder(folder: string, variable: string, holdsPrograms: boolean): Finding {
  const existing = nearestExisting(folder);
  const stats = statIfPresent(existing);
  const elsewhere = `set ${variable} to another folder`;
  if (!stats?.isDirectory()) return fault(`${existing} is a file, not a folder`, `move it away, or ${elsewhere}`);
  const home = foreignHome();
  if (home) return warning(`${folder} is not checked, as it is another user's`, "run `devshell doctor` as that user");
  const foreign = existing === folder && (stats.uid === process.geteuid?.() ? foreignFolderIn(folder, 2) : folder);
  if (foreign) return fault(`${foreign} belongs to another user`, `run: sudo chown -R "$USER" ${quote(folder)}`);
  if (!permits(existing, constants.W_OK | constants.X_OK))
    return fault(`${existing} cannot be written`, `run: chmod u+rwx ${quote(existing)}\nor ${elsewhere}`);
  if (existing === folder && stats.mode & 0o022)
    return fault(`other users can write to ${folder}, and so run code as you`, `run: chmod 700 ${quote(folder)}`);
  // Only a real write shows a full disk, or one that is mounted noexec.
  const trial = temporaryName(`${existing}/trial`);
  try {
    writeFileSync(trial, "#!/bin/sh\n", { mode: 0o700 });
    if (holdsPrograms && !permits(trial, constants.X_OK))
      return fault(`programs cannot run from ${existing}, whose disk is mounted noexec`, elsewhere);
  } finally {
    rmSync(trial, { force: true });
  }
  return ok(fromHome(folder));
}

export function checkCache(): Finding[] {
  return [checkFolder(cacheFolder(), "XDG_CACHE_HOME", true)];
}

/** The folder that holds what the user allowed. */
export function checkData(): Finding[] {
  return [checkFolder(dataFolder(), "XDG_DATA_HOME", false)];
}
