import { HOOK_KINDS, HOOK_NAMES } from "../extras/git/hook-names.ts";
import type { HookCall } from "../git-hooks/program.ts";
import { usageError } from "../ui/errors.ts";
import { oneOf } from "./arguments.ts";
import type { Invocation, Subcommand } from "./command.ts";

const ACTIONS = ["install", "uninstall", "list", "run", "call", "restore"] as const;
const FLAG_OWNERS = { force: "install", "all-files": "run", "from-ref": "run" };

async function start(action: "run" | "call" | "entered", invocation: Invocation): Promise<number> {
  const { options, has, values } = invocation;
  const [, word, ...args] = invocation.args;
  if (word === undefined)
    throw usageError(
      `\`devshell hooks ${action}\` needs a hook's name`,
      `example: devshell hooks ${action} pre-commit`,
    );
  const name = oneOf(word, HOOK_NAMES, "git hook");
  const choices = ["all-files", "from-ref"].filter(has);
  if (choices.length > 1) throw usageError("--all-files and --from-ref each choose the files", "give one of them");
  if (choices.length > 0 && !HOOK_KINDS[name].files)
    throw usageError(`the jobs of ${name} get no files`, "example: devshell hooks run pre-commit --all-files");
  const { hookCall } = await import("../git-hooks/program.ts");
  const call = (): HookCall =>
    choices.length > 0
      ? { name, args, allFiles: has("all-files"), fromRef: values("from-ref").at(-1) }
      : hookCall(name, args);
  if (action === "entered") return (await import("../git-hooks/inside.ts")).runAfterEntry(call());
  const selection = (await import("../project/selection.ts")).selectProject(options);
  const { callHook, isLeftToShim } = await import("../git-hooks/call.ts");
  if (choices.length === 0 && isLeftToShim(selection, name)) return 0;
  if (action === "call") return callHook(selection, call());
  return (await import("../git-hooks/run.ts")).runTypedHook(selection, call());
}

export const command: Subcommand = {
  usage: "install|uninstall|list|restore|run|call NAME [-- ARG...]",
  details: [
    "  install    put the hooks of [git.hooks] in the repository, and allow the project as it is now",
    "  uninstall  remove them, and put back the hooks that were there before",
    "  list       show each hook, and whether git runs it",
    "  run NAME   run one hook as it is on the disk now",
    "  call NAME  run one hook as git would, from the config of husky or lefthook",
    "  restore    give back the unstaged changes that a killed hook of devshell 0.1 had put aside",
  ].join("\n"),
  example: "devshell hooks install\ndevshell hooks run pre-commit --all-files",
  flags: [
    { name: "force", description: "install also where core.hooksPath is shared or tracked" },
    { name: "all-files", description: "run the jobs on every tracked file, and stage nothing" },
    { name: "from-ref", values: ["REF"], description: "run the jobs on what HEAD has changed since it left REF" },
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  async run(invocation) {
    const [word = "", ...rest] = invocation.args;
    // These two are for the shims, and for a hook that has had to enter the environment through bash.
    if (word === "shim") return (await import("../git-hooks/from-git.ts")).serveShim(rest);
    if (word === "entered") return start(word, invocation);
    if (["bash", "zsh", "fish"].includes(word))
      throw usageError("`devshell hooks` is for git hooks", `the shell hook is \`devshell hook ${word}\``);
    const action = oneOf(word, ACTIONS, "action");
    for (const [flag, owner] of Object.entries(FLAG_OWNERS)) {
      if (invocation.has(flag) && action !== owner)
        throw usageError(`\`devshell hooks ${action}\` does not take --${flag}`, `only \`${owner}\` does`);
    }
    if (action === "run" || action === "call") return start(action, invocation);
    if (rest.length > 0)
      throw usageError(
        `\`devshell hooks ${action}\` does not take \`${rest[0]}\``,
        "it acts on all of the project's hooks",
      );
    await (await import("./hooks-actions.ts"))[action](invocation);
    return 0;
  },
};
