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
  usage: "[SOURCE]",
  details:
    "SOURCE is `nixpkgs`, or a flake reference or a part of one. Outside a project it moves the pins that -p uses.",
  example: "devshell update\ndevshell update nixpkgs --dry-run",
  flags: [{ name: "dry-run", description: "only print what would change" }],
  arity: [0, 1],
  async run({ options, args: [word], has }) {
    const dryRun = has("dry-run");
    if (options.locked && !dryRun)
      throw usageError("--locked forbids moving pins", "leave it out, or add --dry-run to see what would move");
    const unlocked = { ...options, locked: false };
    const selection = findSelection(unlocked);
    if (!selection) inform("there is no project here, so this is about your own pins, which -p and `search` use");
    const { pins, packages } = await withLock(selection?.folder ?? userLockPath(), () =>
      selection ? updateProject(word, selection, dryRun) : updateUserPins(word, userContext(unlocked, true), dryRun),
    );
    for (const line of [...pins.map(pinLine), ...packageLines(packages)]) print(escapeControls(line));
    if (pins.length === 0) inform("there is no pin to move");
    else if (dryRun) inform("nothing was written (--dry-run)");
  },
};
