import { join } from "node:path";
import { LOCAL_CONFIG_NAME } from "../config/find.ts";
import { readFromDisk } from "../config/inputs.ts";
import { lineBreakAt } from "../edit/toml/lines.ts";
import { writeAtomically } from "../host/files.ts";

export const PERSONAL_FILES = [".data/", LOCAL_CONFIG_NAME];

function bareName(pattern: string): string {
  return pattern.trimEnd().replace(/^(\*\*)?\/|\/\*{0,2}$/g, "");
}

/** Returns the lines that the folder's .gitignore lacked. */
export function ignorePersonalFiles(folder: string): string[] {
  const path = join(folder, ".gitignore");
  // Latin-1 keeps every byte, whatever the file's encoding.
  const text = readFromDisk(path)?.toString("latin1") ?? "";
  const present = text.split("\n").map(bareName);
  const missing = PERSONAL_FILES.filter((line) => !present.includes(bareName(line)));
  if (missing.length === 0) return [];
  const lines = [...(/[^\n]$/.test(text) ? [""] : []), ...missing, ""];
  writeAtomically(path, Buffer.from(text + lines.join(lineBreakAt(text, 0)), "latin1"));
  return missing;
}
