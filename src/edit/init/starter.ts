import { basename, join } from "node:path";
import { decodeText } from "../../config/decode.ts";
import { readFromDisk } from "../../config/inputs.ts";
import { asUserError } from "../../ui/errors.ts";
import { tomlString } from "../toml/document.ts";
import { type Finding, findLanguages, findNixShell } from "./detect.ts";
import type { ReadFile } from "./versions.ts";

const EXAMPLES = `# Variables. \`prefix\` puts a folder first in a list.
# [env]
# PORT = 8080
# PATH.prefix = "scripts"

# Scripts that become commands in the shell. \`menu\` lists them.
# [[commands]]
# name = "greet"
# help = "says hello"
# command = 'echo "hello from $PRJ_ROOT"'`;

function readerFor(folder: string): ReadFile {
  return (name) => {
    const path = join(folder, name);
    try {
      const bytes = readFromDisk(path);
      return bytes && decodeText(path, bytes);
    } catch (error) {
      // A file that is too large or unreadable is still a sign of its language.
      if (asUserError(error)) return "";
      throw error;
    }
  };
}

function section({ file, table, lines }: Finding): string {
  return [`# For ${file}.`, `[${table}]`, ...lines].join("\n");
}

/** A first config for the folder, and the files that it was made to match. */
export function starterConfig(folder: string): { text: string; found: Finding[] } {
  const read = readerFor(folder);
  const nixShell = findNixShell(read);
  // A Nix shell has the project's languages already, and ours would hide its versions.
  const found = nixShell ? [nixShell] : findLanguages(read);
  const packages = [...new Set(found.flatMap((finding) => finding.packages))];
  const head = [
    "# `devshell` enters this environment, and `devshell check` validates this file.",
    "[devshell]",
    `name = ${tomlString(basename(folder) || "devshell")}`,
    "# `devshell search WORD` finds a package, and `devshell add NAME` lists it here.",
    `packages = [${packages.map((name) => tomlString(name)).join(", ")}]`,
  ];
  return { text: `${[head.join("\n"), ...found.map(section), EXAMPLES].join("\n\n")}\n`, found };
}
