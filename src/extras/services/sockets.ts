// Chooses the folder for a ready-made service's Unix socket while planning, so that entering needs no process for it.

import { type EnvStep, text, type Value } from "../../config/model.ts";
import type { WordPart } from "../../config/word.ts";
import { defaultDataFolder } from "../../host/data-folder.ts";
import { makePrivateFolder } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/** A socket's path holds 103 bytes on macOS, of which its name takes up to 15. */
const MAX_FOLDER_BYTES = 88;

/** Its text is empty until `withSocketFolders` fills it in, as a config does not know its checkout. */
type SocketPart = WordPart & { socketOf: string; isInUrl: boolean };

export function socketFolderPart(service: string, isInUrl: boolean): SocketPart {
  return { ...text(""), socketOf: service, isInUrl };
}

/** The server's start checks that a folder in /tmp is the user's own. */
function socketFolder(root: string, service: string): string {
  const usual = `${defaultDataFolder(root)}/${service}`;
  // PostgreSQL reads its folder as a list.
  if (Buffer.byteLength(usual) <= MAX_FOLDER_BYTES && !/[,"'\\\n]/.test(usual)) return usual;
  const short = `/tmp/devshell-${process.getuid?.()}/${service}-${hashBytes(root).slice(0, 16)}`;
  unlessFaulty(() => makePrivateFolder(short));
  return short;
}

export function withSocketFolders(steps: readonly EnvStep[], root: string): EnvStep[] {
  return steps.map((step): EnvStep => {
    if (step.kind !== "set") return step;
    const value: Value = step.value.map((part) => {
      if (!("socketOf" in part)) return part;
      const { socketOf, isInUrl } = part as SocketPart;
      const folder = socketFolder(step.root ?? root, socketOf);
      return text(isInUrl ? folder.split("/").map(encodeURIComponent).join("/") : folder);
    });
    return { ...step, value };
  });
}
