import { type DotenvFile, dotenvArgument } from "../config/dotenv/files.ts";
import type { GeneratedFile } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import type { PlannedStep } from "../plan/steps.ts";
import { type Activation, motdCall, tokens, type VariableStep, variableCalls } from "../shell/activation.ts";
import { bash, SUSPEND_ALIASES } from "../shell/bash/dialect.ts";
import type { Dialect } from "../shell/dialect.ts";
import { completionCalls, type Enterable, entryCalls } from "../shell/entry.ts";
import { fish } from "../shell/fish/dialect.ts";
import { call, quote } from "../shell/quote.ts";
import { zsh } from "../shell/zsh/dialect.ts";
import { OWN_FOLDER } from "./command-files.ts";
import launch from "./scripts/launch.bash" with { type: "text" };
import loadProfiles from "./scripts/load-profiles.bash" with { type: "text" };
import promptBash from "./scripts/prompt.bash" with { type: "text" };
import promptFish from "./scripts/prompt.fish" with { type: "text" };
import rcBash from "./scripts/rc.bash" with { type: "text" };
import self from "./scripts/self.sh" with { type: "text" };
import session from "./scripts/session.bash" with { type: "text" };
import step from "./scripts/step.bash" with { type: "text" };
import zshenv from "./scripts/zshenv.zsh" with { type: "text" };
import zshrc from "./scripts/zshrc.zsh" with { type: "text" };

/** An existing Nix shell, which comes before all else. */
export interface BaseShell {
  variables: VariableStep[];
  /** Such as its shellHook. Any step here makes every entry take a bash. */
  startup: PlannedStep[];
  /** Only for an interactive bash that devshell starts. */
  interactive: PlannedStep[];
  /** Store paths that must stay; whoever makes the base has rooted them. */
  roots: string[];
  /** The bash that its startup steps need. */
  bash?: string;
}

export interface EntryRecipe {
  dir: string;
  base: Pick<BaseShell, "variables" | "startup">;
  activation: Activation;
  startup: PlannedStep[];
  interactive: PlannedStep[];
  dotenv: DotenvFile[];
  rootFallback: WordPart[];
  runsCode: boolean;
  enterable: Enterable;
}

const NOT_ENTERED = `${call("echo", "devshell: this shell is not in the project's environment; `exit` leaves it")} >&2`;
const BUILT_IN_TEXT = { load_profiles: loadProfiles, PS1: promptBash };

/** Bash reads these files on every entry, and is slow at it. None of them has a string of several lines. */
function stripped(code: string): string {
  return code.replace(/^\s*(#.*\n\s*)*/gm, "");
}

/** Gives each step a file, and returns the lines that run them. */
function stepLines(steps: readonly PlannedStep[], guard: string, files: GeneratedFile[]): string[] {
  return steps.map((planned) => {
    const text =
      "text" in planned ? planned.text : planned.builtIn === "motd" ? undefined : BUILT_IN_TEXT[planned.builtIn];
    if (text === undefined) return `((_ds_failure)) || source "$_ds_dir/${OWN_FOLDER}/motd.bash"`;
    const path = `${OWN_FOLDER}/steps/${files.length}-${planned.name.replace(/[^\w-]/g, "_").slice(0, 64)}.bash`;
    // The last command's status is not the step's: `[ -f x ] && y` is no failure.
    files.push({ path, text: `${text}\n\n:\n` });
    return `${guard}source "$_ds_dir/${OWN_FOLDER}/step.bash" ${quote(planned.name)} "$_ds_dir/${path}"`;
  });
}

function recorded(lines: string[], steps: readonly PlannedStep[]): string[] {
  const canChangeVariables = steps.some((planned) => !("builtIn" in planned) || planned.builtIn !== "motd");
  return canChangeVariables ? ["_devshell_before_steps", ...lines, "_devshell_after_steps"] : lines;
}

function envBash(recipe: EntryRecipe, files: GeneratedFile[]): string {
  const { dir, base, activation, dotenv, startup, interactive, runsCode } = recipe;
  const prerequisites = [
    call("_devshell_find_root", ...tokens(recipe.rootFallback)),
    ...(dotenv.length > 0 ? [call("_devshell_read_dotenv", ...dotenv.map(dotenvArgument))] : []),
    ...(runsCode ? ["_devshell_go_to_root"] : []),
  ];
  return [
    "# Enters this environment in the bash that sources it.",
    SUSPEND_ALIASES,
    `_ds_dir=${quote(dir)}`,
    `[[ \${_ds_has_library-} ]] || source "$_ds_dir/${OWN_FOLDER}/library.bash"`,
    "_devshell_start",
    `${prerequisites.join(" && ")} || { _ds_failure=1; _devshell_finish; return; }`,
    '_devshell_begin "$_ds_dir" command',
    "_devshell_drop_inherited",
    ...variableCalls(base.variables),
    ...recorded(stepLines(base.startup, "_devshell_go_to_root; ", files), base.startup),
    ...variableCalls(activation.builtIn),
    "_devshell_dotenv",
    ...(base.startup.length > 0 ? ["_devshell_go_to_root"] : []),
    ...variableCalls(activation.variables),
    ...recorded(stepLines(startup, "_devshell_go_to_root; [[ ${_ds_skip_steps-} ]] || ", files), startup),
    "_devshell_go_back",
    "if [[ ${_ds_interactive-} ]]; then",
    "_devshell_define_rel_root",
    ...completionCalls(recipe.enterable.completions, "bash"),
    ...stepLines(interactive, "", files),
    "fi",
    "_devshell_finish\n",
  ].join("\n");
}

/** Enters from zsh or fish, after the user's own start-up files. */
function subshellEntry(dialect: Dialect, { dir, enterable }: EntryRecipe): string {
  const enter = dialect.defineFunction("_devshell_enter", [
    dialect.assign("_ds_root", '"$_DEVSHELL_ENTER_ROOT"'),
    dialect.assign("_ds_dotenv", '"$_DEVSHELL_ENTER_DOTENV"'),
    "_devshell_unload",
    call("_devshell_begin", dir, "command"),
    ...entryCalls(enterable).map((line) => (enterable.activation ? line : `${line} || ${NOT_ENTERED}`)),
    ...completionCalls(enterable.completions, dialect.name),
  ]);
  return dialect.shield(`${dialect.runtime}\n${enter}\n_devshell_enter`);
}

function entrypoint({ launcher, localeArchive }: Enterable): string {
  const locale = localeArchive ? `export LOCALE_ARCHIVE=${quote(localeArchive)}\n` : "";
  return `#!/bin/sh\n${locale}${call("exec", ...launcher)} "$@"\n`;
}

/** The files that enter an environment, by their paths in it. */
export function entryFiles(recipe: EntryRecipe): GeneratedFile[] {
  const steps: GeneratedFile[] = [];
  const own = (name: string, text: string): GeneratedFile => ({ path: `${OWN_FOLDER}/${name}`, text });
  return [
    { path: "env.bash", text: envBash(recipe, steps) },
    { path: "entrypoint", text: entrypoint(recipe.enterable), executable: true },
    { ...own("self", `#!/bin/sh\nbinary=${quote(process.execPath)}\n${self}`), executable: true },
    own("launch.bash", stripped(launch)),
    own("library.bash", stripped(bash.runtime + session)),
    own("step.bash", stripped(step)),
    own("motd.bash", `${motdCall(recipe.activation)}\n`),
    own("rc.bash", rcBash),
    own("rc.fish", subshellEntry(fish, recipe) + promptFish),
    own("zsh/.zshenv", zshenv),
    own("zsh/.zshrc", zshrc),
    own("zsh/enter.zsh", subshellEntry(zsh, recipe)),
    ...steps,
  ];
}
