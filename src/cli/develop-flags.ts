import type { Flag } from "./command.ts";

/** The flags that stand for `--phase`, each with its phase. */
export const PHASES: Record<string, string> = {
  unpack: "unpack",
  configure: "configure",
  build: "build",
  check: "check",
  install: "install",
  installcheck: "installCheck",
};

function flag(usage: string, description: string): Flag {
  const [names = "", ...values] = usage.split(" ");
  const [name = "", short] = names.split("|");
  return { name, short, values, description };
}

export const OWN_FLAGS: Flag[] = [
  { ...flag("command|c CMD", "run this instead of an interactive bash; takes all that follows"), takes: "rest" },
  flag("phase NAME", "run this stdenv phase"),
  ...Object.entries(PHASES).map(([name, phase]) => flag(name, `run ${phase}Phase`)),
  flag("ignore-environment|i", "drop all your variables but those in --keep"),
  flag("keep|k NAME", "with -i, keep this variable"),
  flag("unset|u NAME", "drop this variable"),
  flag("set-env-var|s NAME VALUE", "set this variable"),
  flag("ignore-env", "the same as -i"),
  flag("keep-env-var NAME", "the same as --keep"),
  flag("unset-env-var NAME", "the same as --unset"),
  flag("profile PATH", "record the environment in this profile"),
  flag("refresh", "evaluate again, whatever the cache holds"),
];

/** These go to Nix as they are. */
export const NIX_FLAGS: Flag[] = [
  flag("redirect INSTALLABLE DIR", "use DIR in place of that store path"),
  flag("file|f FILE", "take the shell from a Nix file; INSTALLABLE is then an attribute"),
  flag("expr EXPR", "take the shell from a Nix expression"),
  flag("arg NAME EXPR", "pass an expression to the file's function"),
  flag("argstr NAME TEXT", "pass text to the file's function"),
  flag("arg-from-file NAME FILE", "pass a file's content to the file's function"),
  flag("arg-from-stdin NAME", "pass standard input to the file's function"),
  flag("include|I PATH", "look for <…> here too"),
  flag("impure", "let a flake or expression read anything"),
  flag("override-input INPUT FLAKE", "replace an input of the flake"),
  flag("override-flake FROM TO", "replace an entry of the flake registries"),
  flag("inputs-from FLAKE", "use that flake's inputs as registry entries"),
  flag("update-input INPUT", "update one input in flake.lock"),
  flag("recreate-lock-file", "update every input in flake.lock"),
  flag("commit-lock-file", "commit the changes to flake.lock"),
  flag("no-update-lock-file", "fail rather than change flake.lock"),
  flag("no-write-lock-file", "do not write the changes to flake.lock"),
  flag("reference-lock-file FILE", "read this file instead of flake.lock"),
  flag("output-lock-file FILE", "write this file instead of flake.lock"),
  flag("no-registries", "do not use the flake registries"),
  flag("no-use-registries", "the same as --no-registries"),
  flag("accept-flake-config", "accept the flake's nixConfig"),
  flag("derivation", "take a .drv path as the derivation itself"),
  flag("eval-store URL", "evaluate in this store"),
  flag("option NAME VALUE", "set any setting of nix.conf"),
  flag("system SYSTEM", "the shell of this system"),
  flag("max-jobs|j N", "build this many packages at once"),
  flag("cores N", "give each build this many cores"),
  flag("keep-going", "go on building after a failure"),
  flag("fallback", "build what cannot be downloaded"),
  flag("extra-experimental-features NAMES", "turn on more of Nix's experimental features"),
  flag("no-eval-cache", "do not use Nix's own evaluation cache"),
  flag("no-warn-dirty", "do not warn about uncommitted changes"),
  flag("print-build-logs|L", "show the output of builds"),
];
