// Runs the hook that stood in a shim's place before.
import { mkdirSync, readdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Variables } from "../host/environment.ts";
import { quote } from "../shell/quote.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { isPreCommits, textOf } from "./managers.ts";
import { type HookCall, runProgram } from "./program.ts";
import { callsLfs } from "./shared-input.ts";
import { isShim, keptPath, occupantAt, viewFolder } from "./shim.ts";

/** Many hooks look at their own name and at the files beside them. A folder of links next to this one shows them both. */
function viewOf(kept: string, name: string): string | undefined {
  const folder = realpathSync(dirname(kept));
  const view = viewFolder(folder);
  if (mkdirSync(view, { recursive: true })) writeFileSync(join(view, ".gitignore"), "*\n");
  const link = (file: string, as: string): void =>
    unlessFaulty(() => symlinkSync(`../${basename(folder)}/${file}`, join(view, as)));
  if (unlessFaulty(() => realpathSync(join(view, name))) !== realpathSync(kept))
    rmSync(join(view, name), { force: true });
  link(basename(kept), name);
  for (const file of readdirSync(folder)) if (!/\.sample$|^before-devshell\./.test(file)) link(file, file);
  return realpathSync(join(view, name)) === realpathSync(kept) ? join(view, name) : undefined;
}

/** `variables` are those that the shim had to put aside. `ranLfs` says that the hook has seen to Git LFS itself. */
export async function runKeptHook(
  shim: string,
  call: HookCall,
  variables: Variables,
): Promise<{ code: number; ranLfs?: boolean }> {
  const { name, args } = call;
  const kept = keptPath(dirname(shim), name);
  // The pre-commit program has started this shim, and refuses to run inside itself.
  if (shim.endsWith(".legacy") && isPreCommits(kept)) return { code: 0 };
  const lines = textOf(kept)
    .split("\n")
    .filter((line) => !/^(#|$|command -v git-lfs )/.test(line));
  // LFS's own hook would not find a git-lfs that only the project has, so the caller stands in for it.
  if (lines.join() === `git lfs ${name} "$@"`) return { code: 0 };
  // The shell spells $PWD as the shim's will, and also starts a script that has no shebang.
  const exports = Object.entries({ ...variables, _DEVSHELL_HOOK_SHIM: shim }).map(
    ([key, value]) => `${key}=${quote(value)}`,
  );
  const script = `export _DEVSHELL_HOOK_CALLER="${name} $PWD" ${exports.join(" ")}; exec "$0" "$@"`;
  const code = await runProgram(
    ["/bin/sh", "-c", script, unlessFaulty(() => viewOf(kept, name)) ?? kept, ...args],
    call,
  );
  if (code !== 0) inform(`${displayPath(kept)} failed with exit code ${code}`);
  if (!isShim(occupantAt(shim, name)))
    warn({
      message: `another program has just replaced the ${name} hook of devshell`,
      help: "run `devshell hooks install`, or it will not run next time",
    });
  return { code, ranLfs: lines.some((line) => callsLfs(line, name)) };
}
