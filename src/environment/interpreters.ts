// An interpreter opens C libraries by name, and so needs LD_LIBRARY_PATH. Each of its programs gets a script that sets it.
// What an interpreter starts inherits the variable, so its folders must exist only for the interpreter. The loader
// replaces `$ORIGIN` with the running program's folder, and GATE has a link at that path only for the interpreters.

import { readdirSync, readFileSync, realpathSync } from "node:fs";
import type { GeneratedFile } from "../config/model.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import type { Closure } from "../nix/packages/closure.ts";
import { storeFolder } from "../nix/run/process.ts";
import type { Plan } from "../plan/plan.ts";
import { call, quote } from "../shell/quote.ts";
import { OWN_FOLDER, type Placement, plainShebang } from "./command-files.ts";

/** Python is not here, since a virtualenv would bypass the script. python-site.py sets the variable for it. */
const INTERPRETER =
  /^(node|bun|deno|ruby|bundle|perl|java|php|erl|elixir|lua|luajit|R|julia|dotnet|guile|racket|sbcl|tclsh)$/;

const GATE = `${OWN_FOLDER}/interpreters`;
/** Leads from any program's folder in a package to the root. */
const TO_ROOT = "/..".repeat(16);
const MAX_WRAPPER_BYTES = 100_000;

const SET_PATH = `_ds_path=\${DEVSHELL_C_LIBRARIES:+$_ds_gate\${DEVSHELL_C_LIBRARIES//:/:"$_ds_gate"}}
[[ :\${LD_LIBRARY_PATH-}: == *":$_ds_path:"* || ! $_ds_path ]] ||
  export LD_LIBRARY_PATH=$_ds_path\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}`;

/** None where the package holds no interpreter. */
function programsOf(path: string): string[] {
  const names = unlessMissing(() => readdirSync(`${path}/bin`)) ?? [];
  return names.some((name) => INTERPRETER.test(name)) ? names : [];
}

/** In nixpkgs, an interpreter's program is often a link to another package's, or a wrapper that starts it. */
function interpreterPackages(installed: readonly string[]): string[] {
  const storePath = new RegExp(`${RegExp.escape(storeFolder())}/[\\w+.?=-]+`, "g");
  const found = new Set(installed);
  for (const path of found) {
    for (const file of programsOf(path).map((name) => `${path}/bin/${name}`)) {
      const stats = statIfPresent(file);
      if (!stats?.isFile()) continue;
      const wrapper = stats.size < MAX_WRAPPER_BYTES ? readFileSync(file, "latin1") : "";
      for (const [other] of `${realpathSync(file)} ${wrapper}`.matchAll(storePath)) found.add(other);
    }
  }
  return [...found].filter((path) => programsOf(path).length > 0);
}

/** The scripts, and each link's path and target. `taken` are the environment's other files. */
export function interpreterFiles(
  plan: Plan,
  closure: Closure,
  { dir, bash, tree }: Placement,
  taken: readonly GeneratedFile[],
): { scripts: GeneratedFile[]; links: [string, string][] } {
  if (!plan.env.some(({ name }) => name === "DEVSHELL_C_LIBRARIES")) return { scripts: [], links: [] };
  const installed = closure.installed.map(({ path }) => path);
  // On macOS a program records each library's whole path, so the variable cannot change what it is linked to.
  const gate = process.platform === "linux" ? `${dir}/${GATE}/$ORIGIN${TO_ROOT}` : "";
  const scripts = [...new Set(installed.flatMap(programsOf))]
    .filter((name) => !name.startsWith(".") && !taken.some(({ path }) => path === `bin/${name}`))
    .map((name) => ({
      path: `bin/${name}`,
      text: `${plainShebang(bash)}\n_ds_gate=${quote(gate)}\n${SET_PATH}\n${call("exec", `${tree}/bin/${name}`)} "$@"\n`,
      executable: true,
    }));
  const links = interpreterPackages(installed).map((path): [string, string] => [GATE + path, path]);
  // Java and Perl go through the folders themselves, and take `$ORIGIN` for a name.
  return { scripts, links: [...links, [`${GATE}/$ORIGIN`, storeFolder()]] };
}
