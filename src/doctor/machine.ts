import { accessSync, constants, lstatSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { type Finding, fault, ok, warning } from "../advice/finding.ts";
import { hookedShell } from "../enter/hook/settings.ts";
import { findHostProgram } from "../host/environment.ts";
import { statIfPresent, temporaryName } from "../host/files.ts";
import { cacheFolder, dataFolder, foreignHome } from "../host/folders.ts";
import { quote } from "../shell/quote.ts";
import { fileWithHookLine, fromHome, hookInstructions } from "../shell/setup.ts";
import { unlessFaulty } from "../ui/errors.ts";

/** These folders mirror the projects' paths. In the others, each entry lies two levels down. */
const MIRRORS = ["projects", "adopted"];

export function checkHook(): Finding[] {
  const { DIRENV_DIR, _DEVSHELL_OWNER } = process.env;
  const [foreign, hooked] = [foreignHome(), hookedShell()];
  if (foreign)
    return [warning(`it rests, as ${foreign} belongs to another user`, "use `su -` or `sudo -i`, which set HOME")];
  if (hooked?.isOutdated) return [warning("it is of another release, and enters no projects", "open a new terminal")];
  if (hooked?.hasRun) return [ok(`on, in ${hooked.shell}`)];
  if (hooked) {
    const list = hooked.shell === "zsh" ? "precmd_functions" : "PROMPT_COMMAND";
    const help = `move the hook's line below the line that sets ${list}, and open a new terminal`;
    return [warning(`its line has run, but a later \`${list}=…\` has removed it from the prompt`, help)];
  }
  if (DIRENV_DIR && _DEVSHELL_OWNER === "direnv") return [ok("direnv does its work")];
  const file = fileWithHookLine();
  const missing = file
    ? warning(
        `${file} has the hook's line, but this shell has not run it`,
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
  if (home) return warning(`it is not checked, as ${home} is another user's`, "run `devshell doctor` as that user");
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
