// An interpreter opens C libraries by name, and so needs LD_LIBRARY_PATH. Exported to the whole project, that variable
// would also change what the machine's own programs load. So each interpreter's programs get a script that sets it.

import { readdirSync } from "node:fs";
import type { GeneratedFile } from "../config/model.ts";
import { unlessMissing } from "../host/files.ts";
import type { Closure } from "../nix/packages/closure.ts";
import type { Plan } from "../plan/plan.ts";
import { call } from "../shell/quote.ts";
import { type Placement, plainShebang } from "./command-files.ts";

/** Python is not here, since a virtualenv would bypass the script. python-site.py does the same for it. */
const INTERPRETER =
  /^(node|bun|deno|ruby|bundle|perl|java|php|erl|elixir|lua|luajit|R|julia|dotnet|guile|racket|sbcl|tclsh)$/;

const SET_PATH = `[[ :\${LD_LIBRARY_PATH-}: == *":\${DEVSHELL_C_LIBRARIES-}:"* || ! \${DEVSHELL_C_LIBRARIES-} ]] ||
  export LD_LIBRARY_PATH=$DEVSHELL_C_LIBRARIES\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}`;

/** `taken` are the environment's other files. */
export function interpreterScripts(
  plan: Plan,
  closure: Closure,
  { bash, tree }: Placement,
  taken: readonly GeneratedFile[],
): GeneratedFile[] {
  if (!plan.env.some(({ name }) => name === "DEVSHELL_C_LIBRARIES")) return [];
  const programs = closure.installed.flatMap(({ path }) => {
    const names = unlessMissing(() => readdirSync(`${path}/bin`)) ?? [];
    return names.some((name) => INTERPRETER.test(name)) ? names.filter((name) => !name.startsWith(".")) : [];
  });
  return [...new Set(programs)]
    .filter((name) => !taken.some(({ path }) => path === `bin/${name}`))
    .map((name) => ({
      path: `bin/${name}`,
      text: `${plainShebang(bash)}\n${SET_PATH}\n${call("exec", `${tree}/bin/${name}`)} "$@"\n`,
      executable: true,
    }));
}
