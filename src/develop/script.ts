import { join } from "node:path";
import execGuard from "../environment/scripts/exec-guard.bash" with { type: "text" };
import { type DevEnv, outputPaths, stringVariable } from "../nix/shells/dev-env.ts";
import { quote } from "../shell/quote.ts";
import { storeShellFile } from "./cache.ts";
import type { DevelopShell } from "./request.ts";
import beforeHook from "./scripts/before-hook.bash" with { type: "text" };
import end from "./scripts/end.bash" with { type: "text" };
import start from "./scripts/start.bash" with { type: "text" };

/** The binary makes the temporary folder where it can, which saves a process. */
const MAKES_FOLDER = /^export NIX_BUILD_TOP="(\$\(mktemp -d -t nix-shell\.XXXXXX\))"$/m;
const TAKES_FOLDER = 'export NIX_BUILD_TOP="$${_ds_temporary:-$1}"';

const RUNS_HOOK = /^eval "\$\{?shellHook(:-)?\}?"$(?![\s\S]*^eval "\$\{?shellHook)/m;
const AFTER_HOOK = "[[ $_ds_mode == interactive ]] || { trap - DEBUG; set +T; _devshell_restore_exec; _ds_step=; }";

/** Nix pastes folders into quoted words as they are, which breaks on a quote, and ties the script to one folder. */
function withFolders(script: string, devEnv: DevEnv, redirected: readonly string[]): string {
  const replacements = new Map([
    ...redirected.map((folder): [string, string] => [folder, folder.replaceAll("'", "'\\''")]),
    ...outputPaths(devEnv).flatMap(([name]) =>
      // In the root folder, some versions double the slash.
      [`${process.cwd()}/outputs/${name}`, join(process.cwd(), "outputs", name)].map((path): [string, string] => [
        path,
        `'"$_ds_outputs"'/${name}`,
      ]),
    ),
  ]);
  if (replacements.size === 0) return script;
  const longestFirst = [...replacements.keys()].sort((a, b) => b.length - a.length);
  return script.replace(
    new RegExp(longestFirst.map(RegExp.escape).join("|"), "g"),
    (found) => replacements.get(found) ?? found,
  );
}

/** Writes the script that enters a shell from any folder, given the one that `nix print-dev-env` printed here. */
export function writeDevelopScript(printed: string, devEnv: DevEnv, redirected: string[]): DevelopShell["files"] {
  const { structuredAttrs } = devEnv;
  // Nix names temporary files for these, and deletes them as it ends.
  const attributeFiles: Record<string, string> = structuredAttrs
    ? {
        SH: storeShellFile(structuredAttrs[".attrs.sh"], "bash"),
        JSON: storeShellFile(structuredAttrs[".attrs.json"], "json"),
      }
    : {};
  const script = withFolders(printed, devEnv, redirected).replace(
    /^NIX_ATTRS_(SH|JSON)_FILE=.*$/gm,
    (line, kind: string) => {
      const file = attributeFiles[kind];
      return file ? `NIX_ATTRS_${kind}_FILE=${quote(file)}` : line;
    },
  );
  const guarded = stringVariable(devEnv.variables.shellHook)?.trim()
    ? script.replace(RUNS_HOOK, (line) => `${execGuard}${beforeHook}${line}\n${AFTER_HOOK}`)
    : script;
  return [
    storeShellFile([start, guarded.replace(MAKES_FOLDER, TAKES_FOLDER), end].join("\n"), "bash"),
    ...Object.values(attributeFiles),
  ];
}
