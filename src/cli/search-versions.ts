// `devshell search NAME --versions`.

import { withLock } from "../cache/lock.ts";
import { userContext, userLockPath } from "../enter/ad-hoc.ts";
import { type KnownVersion, listVersions } from "../nix/versions/list.ts";
import { openProject } from "../project/open.ts";
import { findSelection, type ProjectOptions } from "../project/selection.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, inform, print, printJson } from "../ui/output.ts";

function table(name: string, versions: readonly KnownVersion[]): string {
  const width = versions.reduce((most, { version }) => Math.max(most, version.length), 0);
  const line = ({ version, pinned, date }: KnownVersion): string =>
    `${name}@${version.padEnd(width)}  ${pinned ? "in the pinned nixpkgs" : `in nixpkgs of ${date}`}`;
  return escapeControls(versions.map(line).join("\n"));
}

export async function printVersions(words: readonly string[], options: ProjectOptions, asJson: boolean): Promise<void> {
  const [written] = words;
  if (!written || words.length > 1)
    throw usageError("--versions takes the name of one package", "example: devshell search nodejs --versions");
  const selection = findSelection(options);
  const versions = await withLock(selection?.folder ?? userLockPath(), async () =>
    listVersions(
      written,
      selection ? (await openProject(selection, { mayStartNix: true })).context : userContext(options, true),
    ),
  );
  if (asJson) return printJson(versions);
  const name = written.replace(/@.*/, "");
  print(table(name, versions));
  inform(escapeControls(`\`devshell add ${name}@VERSION\` takes one; a series means its newest release`));
}
