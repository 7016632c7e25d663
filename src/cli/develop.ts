import { resolve } from "node:path";
import { type DevelopOptions, enterDevelopShell } from "../develop/launch.ts";
import { type DevelopRequest, namesFlake, usesOf } from "../develop/request.ts";
import { developShell, keepInProfile } from "../develop/shell.ts";
import { locate } from "../nix/flake/location.ts";
import { userSettings } from "../nix/run/user-settings.ts";
import { UserError } from "../ui/errors.ts";
import type { Invocation, Subcommand } from "./command.ts";
import { NIX_FLAGS, OWN_FLAGS, PHASES } from "./develop-flags.ts";

/** Not a usage error, as `nix develop` ends with 1 here. */
function refuse(message: string, help: string): UserError {
  return new UserError({ message, help });
}

function requestOf({ args, flags, has }: Invocation): DevelopRequest {
  if (has("file") && has("expr")) throw refuse("--file and --expr exclude each other", "give one of them");
  return { installable: args[0], flags: flags.filter(([name]) => NIX_FLAGS.some((flag) => flag.name === name)) };
}

function optionsOf(invocation: Invocation, request: DevelopRequest): DevelopOptions {
  const { has, values, flags } = invocation;
  const phase = flags.flatMap(([name, given]) => (name === "phase" ? given : (PHASES[name] ?? []))).at(-1);
  const pure = has("ignore-environment") || has("ignore-env");
  const keep = [...values("keep"), ...values("keep-env-var")];
  const unset = [...values("unset"), ...values("unset-env-var")];
  if (phase !== undefined && has("command"))
    throw refuse("--command and a phase exclude each other", "give one of them");
  if (keep.length > 0 && !pure) throw refuse("--keep needs --ignore-environment", "add -i, or leave --keep out");
  if (unset.length > 0 && pure)
    throw refuse("--unset has no effect with --ignore-environment", "leave one of them out");
  const location = phase !== undefined && namesFlake(request) && locate(request.installable ?? ".", process.cwd());
  return {
    command: values("command"),
    phase,
    phaseFolder: location && location.kind === "local" ? location.tree : undefined,
    pure,
    keep,
    unset,
    set: Object.fromEntries(usesOf({ flags }, "set-env-var")),
    settings: { ...userSettings(), ...Object.fromEntries(usesOf(request, "option")) },
  };
}

export const command: Subcommand = {
  usage: "[INSTALLABLE]",
  details:
    "Takes the flags of `nix develop`, and needs no devshell.toml. Nix starts only when an input of the shell has\nchanged, or cannot be checked.",
  example: "devshell develop\ndevshell develop .#ci -c make test\ndevshell develop --file shell.nix",
  flags: [...OWN_FLAGS, ...NIX_FLAGS],
  arity: [0, 1],
  async run(invocation) {
    const request = requestOf(invocation);
    const options = optionsOf(invocation, request);
    const shell = await developShell(request, options.settings, invocation.options);
    const profile = invocation.values("profile").at(-1);
    if (profile !== undefined) await keepInProfile(resolve(profile), shell, invocation.options);
    return enterDevelopShell(shell, options);
  },
};
