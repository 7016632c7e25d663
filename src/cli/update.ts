import { withLock } from "../cache/lock.ts";
import { type ChangedPackage, type MovedPin, updateProject, updateUserPins } from "../edit/update.ts";
import { userContext, userLockPath } from "../enter/ad-hoc.ts";
import type { LockedRef } from "../nix/lock/lock-file.ts";
import { findSelection } from "../project/selection.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, inform, print } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

const REVISION_LENGTH = 7;

function revision({ rev, narHash, lastModified }: LockedRef): string {
  const id = String(rev ?? narHash).replace(/^sha256-/, "");
  const day = typeof lastModified === "number" && lastModified > 1 ? new Date(lastModified * 1000).toJSON() : undefined;
  return id.slice(0, REVISION_LENGTH) + (day ? ` (${day.slice(0, 10)})` : "");
}

function pinLine({ url, before, after }: MovedPin): string {
  if (!before) return `${url}: pinned at ${revision(after)}`;
  const same = before.rev === after.rev && before.narHash === after.narHash;
  return same ? `${url}: up to date at ${revision(after)}` : `${url}: ${revision(before)} → ${revision(after)}`;
}

function packageLines(packages: readonly ChangedPackage[]): string[] {
  const width = Math.max(...packages.map(({ name }) => name.length));
  return packages.map(({ name, before, after }) => {
    const change = before === undefined ? after : before === after ? `${after} (rebuilt)` : `${before} → ${after}`;
    return `  ${name.padEnd(width)}  ${change}`;
  });
}

export const command: Subcommand = {
  usage: "[NAME...]",
  details:
    "NAME is a package, `nixpkgs`, or a part of another source's address. Without a name, everything moves.\nA package moves alone, and stays within the version that the config asks for.\nOutside a project it updates the packages that -p gives.",
  example: "devshell update\ndevshell update --dry-run\ndevshell update nodejs",
  flags: [{ name: "dry-run", description: "only print what is outdated" }],
  arity: [0, Number.POSITIVE_INFINITY],
  async run({ options, args, has }) {
    const dryRun = has("dry-run");
    if (options.locked && !dryRun)
      throw usageError("--locked forbids moving pins", "leave it out, or add --dry-run to see what would move");
    const unlocked = { ...options, locked: false };
    const selection = findSelection(unlocked);
    if (!selection) inform("there is no project here, so this is about your own pins, which -p and `search` use");
    const { pins, packages, current } = await withLock(selection?.folder ?? userLockPath(), () =>
      selection ? updateProject(args, selection, dryRun) : updateUserPins(args, userContext(unlocked, true), dryRun),
    );
    const unmoved = current.map(({ name, version }) => `${name}: up to date at ${version}`);
    const lines = [...pins.map(pinLine), ...unmoved, ...packageLines(packages)];
    for (const line of lines) print(escapeControls(line));
    if (lines.length === 0) inform("there is no pin to move");
    else if (dryRun) inform("nothing was written (--dry-run)");
  },
};
