import { type Finding, fault, ok, warning } from "../advice/finding.ts";
import { needsNix } from "../advice/project.ts";
import { baseEnvironment } from "../host/environment.ts";
import { readIfPresent } from "../host/files.ts";
import { proofOf } from "../nix/inputs/probe.ts";
import { readLock } from "../nix/lock/lock-file.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { nixErrorText } from "../nix/run/errors.ts";
import { findNix } from "../nix/run/find.ts";
import { INSTALL_NIX, type NixResult, runNix, storeFolder } from "../nix/run/process.ts";
import { refuseStoreElsewhere } from "../nix/run/store-elsewhere.ts";
import type { Project } from "../project/open.ts";
import { unlessFaulty } from "../ui/errors.ts";

const OLDEST_NIX = "2.8.0";
/** Nixpkgs refuses an older Nix since release 25.11, which was being made from this time on. */
const NIXPKGS_NEEDS = { nix: "2.18", since: Date.UTC(2025, 4) / 1000 };
const UPGRADE = "install a newer one from https://nixos.org/download";

const START_DAEMON =
  process.platform === "darwin"
    ? "sudo launchctl kickstart -k system/org.nixos.nix-daemon"
    : "sudo systemctl restart nix-daemon";

function askNix(...args: string[]): Promise<NixResult> {
  return runNix("nix", args, { mayStartNix: true, offline: false, nix: { substituters: [], trustedPublicKeys: [] } });
}

/** Whether the project's nixpkgs refuses an old Nix. Of a pinned one only the date is known without a download. */
function takesRecentNixpkgs(project: Project | undefined): "yes" | "perhaps" | "no" {
  if (!project) return baseEnvironment().DEVSHELL_NIXPKGS ? "no" : "perhaps";
  const choice = unlessFaulty(() => chooseNixpkgs(project.context));
  if (!choice) return "no";
  const source = "source" in choice ? choice.source : undefined;
  if (source?.kind === "folder") {
    const demands = ["minfeatures", "minver"].map((name) => readIfPresent(`${source.path}/lib/${name}.nix`));
    return demands.some((text) => text?.includes(`"${NIXPKGS_NEEDS.nix}"`)) ? "yes" : "no";
  }
  const url = "movable" in choice ? choice.movable.url : "";
  const pin = source?.locked ?? unlessFaulty(() => readLock(project.context.lock).sources[url]);
  if (pin) return Number(pin.lastModified) < NIXPKGS_NEEDS.since ? "no" : "perhaps";
  if (choice.from === "default" || /unstable|master/.test(url)) return needsNix(project) ? "yes" : "perhaps";
  return /-(1\d|2[0-4])\.\d\d|-25\.05/.test(url) ? "no" : "perhaps";
}

function checkAge(version: string, project: Project | undefined): Finding | undefined {
  const verdict = Bun.semver.satisfies(version, `<${NIXPKGS_NEEDS.nix}`) ? takesRecentNixpkgs(project) : "no";
  if (verdict === "no") return undefined;
  return (verdict === "yes" ? fault : warning)(
    `Nix ${version} is too old for today's nixpkgs, which needs ${NIXPKGS_NEEDS.nix} or newer`,
    `${UPGRADE}, or name an older nixpkgs:\n[nixpkgs]\nurl = "github:NixOS/nixpkgs/nixos-25.05"`,
  );
}

async function checkProof(): Promise<Finding[]> {
  const proofs = await Promise.all([proofOf("nix"), proofOf("nix-instantiate")]);
  const missed = proofs.find((proof) => proof.missed)?.missed;
  if (!missed) return [];
  return [
    {
      ...warning(
        "the safe mode is on, as devshell cannot tell which files this Nix reads",
        "a newer devshell may know this Nix; if `nix` is a wrapper script, let it pass Nix's log on unchanged",
      ),
      detail: `${missed}\nIn a project with Nix code of its own, every file counts as an input and needs \`devshell allow\`.`,
    },
  ];
}

export async function checkNix(project: Project | undefined): Promise<Finding[]> {
  const nix = findNix();
  if (!nix && project && needsNix(project))
    return [fault("Nix is not installed, and packages come from it", INSTALL_NIX)];
  if (!nix) return [warning("Nix is not installed, which only packages need", INSTALL_NIX)];
  const { stdout, log } = await askNix("--version");
  const [, major, minor, patch = "0"] = /(\d+)\.(\d+)(?:\.(\d+))?/.exec(stdout) ?? [];
  if (!major) return [{ ...fault(`${nix} does not tell its version`, INSTALL_NIX), detail: nixErrorText(log) }];
  const version = `${major}.${minor}.${patch}`;
  if (Bun.semver.order(version, OLDEST_NIX) < 0) return [fault(`Nix ${version} is older than ${OLDEST_NIX}`, UPGRADE)];
  const store = await askNix("store", "ping");
  if (!store.ok) {
    const help = `start its daemon: ${START_DAEMON}\nif that is running, check NIX_REMOTE and that you may use it (on Debian, the group nix-users)`;
    return [{ ...fault("Nix cannot reach its store", help), detail: nixErrorText(store.log) }];
  }
  refuseStoreElsewhere(storeFolder());
  return [checkAge(version, project) ?? ok(`${version} at ${nix}, and its store answers`), ...(await checkProof())];
}
