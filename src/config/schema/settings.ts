import * as v from "valibot";
import { cwdOption, trackingEntries } from "./commands.ts";
import { rootFallbackSchema } from "./env.ts";
import {
  byShape,
  described,
  namedTables,
  nonEmptyText,
  option,
  packageList,
  packageSchema,
  table,
  textList,
} from "./shapes.ts";

const paths = v.array(nonEmptyText);

const stepEntries = {
  text: described(v.string(), "The bash code."),
  deps: option(textList, "Steps that run before this one.", []),
};

const steps = namedTables(table(stepEntries));

const leaveSteps = namedTables(table({ ...stepEntries, cwd: cwdOption }));

const startupSteps = namedTables(
  table({
    ...stepEntries,
    cwd: cwdOption,
    ...trackingEntries,
    packages: option(paths, "The packages whose change makes it run again. By default all of the project's."),
  }),
);

const dotenvFile = byShape("a path", {
  text: nonEmptyText,
  table: table({
    file: described(nonEmptyText, "The file's path."),
    expand: option(v.boolean(), "`false` leaves `$NAME` and `${NAME}` in its values as they are."),
    override: option(v.boolean(), "`false` lets a variable that the caller has keep its value."),
    after: option(nonEmptyText, "Reads the file after `env` has set this variable, instead of before `env`."),
    timeout: option(
      v.pipe(v.number(), v.gtValue(0, "a number above 0")),
      "Seconds to wait where the file is a named pipe (usually 5).",
    ),
  }),
});

const devshell = table({
  name: option(v.string(), "The name in the prompt and the welcome line.", "devshell"),
  packages: option(packageList, "Packages to put on PATH.", []),
  packagesFrom: option(packageList, "Packages whose build inputs are put on PATH.", []),
  motd: option(v.string(), "The message on entry. By default a welcome line and the menu."),
  meta: option(namedTables(v.unknown()), "Anything, for other tools to read from `check --json`.", {}),
  load_profiles: option(v.boolean(), "Sources the packages' `etc/profile.d/*.sh` on entry.", false),
  startup: option(startupSteps, "Bash steps that run on every entry, after the variables.", {}),
  interactive: option(steps, "Bash steps that run only in an interactive bash that devshell starts.", {}),
  leave: option(leaveSteps, "Bash steps that run when a shell leaves the project or exits.", {}),
  bashPackage: option(packageSchema, "The bash for commands and steps. By default `bashInteractive`, or the host's."),
  prj_root_fallback: option(
    rootFallbackSchema,
    "PRJ_ROOT for `entrypoint` and `env.bash`. By default the current folder.",
  ),
  menu: option(
    table({
      width: option(v.pipe(v.number(), v.gtValue(0, "a number above 0")), "The column at which help wraps.", 75),
      interpolate: option(v.boolean(), "Expands `$VAR` and `$(…)` in every help text.", false),
    }),
    "How the menu looks.",
    {},
  ),
  watch: option(
    paths,
    "Files, folders or patterns such as `nix/**`, whose change makes the shell hook enter again.",
    [],
  ),
  dotenv: option(v.array(dotenvFile), "Dotenv files, read at each entry before `env`. A missing one is skipped.", []),
  reload: option(
    v.picklist(["auto", "blocking", "manual"]),
    "When a change needs Nix, `auto` builds in the background, `blocking` holds the prompt, and `manual` waits for `devshell reload`.",
    "auto",
  ),
  setup_hooks: option(v.boolean(), "Passes the packages through `mkShell`, so that their setup hooks run.", false),
});

const nixpkgs = table({
  url: option(nonEmptyText, "Where packages come from: a flake reference, a tarball or a local folder."),
  config: option(namedTables(v.unknown()), "Passed to nixpkgs, such as `allowUnfree = true`.", {}),
  overlays: option(paths, "Nix files, flake references, or names of inputs in `flake.lock`.", []),
  flake: option(
    v.boolean(),
    "Takes all packages from the `pkgs` of the project flake's default dev shell. That is automatic where the flake loads this file with numtide/devshell; `false` leaves the flake out.",
  ),
  systems: option(paths, "The systems that `devshell.lock` records. By default Linux and macOS on x64 and arm64."),
  version_index: option(
    byShape("a flake reference, or false", {
      text: nonEmptyText,
      boolean: v.literal(false, "a flake reference, or false"),
    }),
    "Where to look up a version that the pinned nixpkgs lacks. `false` looks nowhere.",
  ),
});

const nix = table({
  substituters: option(paths, "More binary caches to fetch from.", []),
  "trusted-public-keys": option(paths, "The keys that sign those caches.", []),
});

const from = table({
  flake: option(nonEmptyText, "A flake's dev shell, such as `.` or `.#blue`."),
  file: option(nonEmptyText, "A Nix file that gives a shell, such as `shell.nix`."),
  attr: option(nonEmptyText, "The attribute of `file` that is the shell."),
  args: option(textList, "More arguments for Nix, such as `--impure`.", []),
  env: option(
    namedTables(v.string()),
    "Variables to set before the shell is evaluated, such as `NIXPKGS_ALLOW_UNFREE`.",
  ),
});

/** The tables that merge across files by the general rule. */
export const settingsEntries = {
  devshell: option(devshell, "The shell itself.", {}),
  nixpkgs: option(nixpkgs, "The package set.", {}),
  nix: option(nix, "Settings for Nix.", {}),
  from: option(from, "An existing Nix shell to build on."),
  aliases: option(namedTables(v.string()), "Aliases for interactive shells, which come and go with the project.", {}),
};

export type Settings = v.InferOutput<v.ObjectSchema<typeof settingsEntries, undefined>>;
