// Runs the official installer of Nix, once the user has agreed to what it changes.

import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { findHostProgram, toolEnvironment } from "../../host/environment.ts";
import { readIfPresent } from "../../host/files.ts";
import { isRoot } from "../../host/other-user.ts";
import { isUnattended } from "../../trust/unattended.ts";
import { canAsk, confirm } from "../../ui/confirm.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import { write } from "../../ui/output.ts";

const INSTALLER_URL = "https://nixos.org/nix/install";
const OTHER_WAYS = "https://nixos.org/download has other ways to install it";

interface Installation {
  flag: "--daemon" | "--no-daemon";
  changes: string[];
}

const FOR_ALL_USERS: Installation = {
  flag: "--daemon",
  changes: [
    `create /nix${process.platform === "darwin" ? ", on a disk volume of its own," : ""} and /etc/nix`,
    "add the group nixbld with 32 users, and a background service that builds packages as those users",
    "add lines that put Nix on PATH to the shells' start-up files in /etc, and keep a backup of each",
  ],
};

const FOR_ONE_USER: Installation = {
  flag: "--no-daemon",
  changes: ["create /nix, owned by you", "add a line that puts Nix on PATH to your shells' profiles"],
};

/** The installer for all users needs systemd and refuses SELinux. The one for a single user fails for root. */
function suitableInstallation(): Installation {
  const hasSelinux = unlessFaulty(() => readIfPresent("/sys/fs/selinux/enforce"))?.toString() === "1";
  const runsServices = process.platform === "darwin" || existsSync("/run/systemd/system");
  return (runsServices || isRoot()) && !hasSelinux ? FOR_ALL_USERS : FOR_ONE_USER;
}

/** The installer stops halfway without these, so they are looked for first. */
function obstacle(): UserError | undefined {
  if (!isRoot() && !findHostProgram("sudo") && !existsSync("/nix"))
    return new UserError({
      message: "the installer of Nix needs `sudo` to create /nix, and this machine has none",
      help: 'ask its administrator to run `mkdir /nix && chown "YOUR-NAME" /nix`, then try again\nor put a static build of `nix` on PATH, which keeps its packages in your home folder',
    });
  const needed = ["curl", "tar", ...(process.platform === "linux" ? ["xz"] : [])];
  const missing = needed.find((name) => !findHostProgram(name));
  if (missing) return new UserError({ message: `installing Nix needs \`${missing}\``, help: "install that first" });
}

/** Standard output may be what a script is reading from us, so the program writes to standard error. */
function succeeds(program: string, ...args: string[]): boolean {
  const argv = [findHostProgram(program) ?? program, ...args];
  return Bun.spawnSync(argv, { env: toolEnvironment(), stdio: ["ignore", 2, 2] }).success;
}

function runInstaller({ flag }: Installation): void {
  const folder = mkdtempSync(`${tmpdir()}/devshell-`);
  const script = `${folder}/install`;
  try {
    if (!succeeds("curl", "--proto", "=https", "-fsSL", "--connect-timeout", "30", "-o", script, INSTALLER_URL))
      throw new UserError({ message: `cannot download ${INSTALLER_URL}`, help: "check the network, then try again" });
    // devshell pins its own nixpkgs, so the installer need not download one as a channel.
    if (!succeeds("sh", script, flag, "--yes", "--no-channel-add"))
      throw new UserError({
        message: "the installer of Nix failed",
        help: `mend what it says above, then run \`devshell install-nix\`; ${OTHER_WAYS}`,
      });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Says what the installer changes, and asks unless `isAgreed`. Gives false after a no. */
export function installNix(isAgreed: boolean): boolean {
  const refusal = obstacle();
  if (refusal) throw refusal;
  const installation = suitableInstallation();
  const changes = installation.changes.map((change) => `  - ${change}\n`).join("");
  const installer = `Its official installer, ${INSTALLER_URL}, will${isRoot() ? "" : " use sudo to"}`;
  write(2, `devshell gets packages from Nix, which is not installed.\n${installer}:\n${changes}`);
  if (!isAgreed && !confirm("Install Nix now?")) return false;
  runInstaller(installation);
  return true;
}

/** For a command that needs Nix and has none. Only a person at a terminal is asked, and only once. */
export function offerToInstallNix(): void {
  if (canAsk() && !isUnattended() && isFirstTime(INSTALLER_URL)) installNix(false);
}
