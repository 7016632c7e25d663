import { type DotenvFile, dotenvArgument } from "../config/dotenv/files.ts";
import type { GeneratedFile } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import { type PlannedStep, runsInEntry } from "../plan/steps.ts";
import {
  type Activation,
  configuredCalls,
  motdCall,
  tokens,
  type VariableStep,
  variableCalls,
} from "../shell/activation.ts";
import { SUSPEND_ALIASES } from "../shell/bash/dialect.ts";
import { interactiveRuntime, scriptRuntime } from "../shell/bash/runtime.ts";
import type { Dialect } from "../shell/dialect.ts";
import { dataFolderCalls, type Enterable, entryCalls, interactiveCalls, stepLine } from "../shell/entry.ts";
import { fish } from "../shell/fish/dialect.ts";
import { makerLines, stripped } from "../shell/library.ts";
import { posixSyntax } from "../shell/posix.ts";
import { call, quote } from "../shell/quote.ts";
import { zsh } from "../shell/zsh/dialect.ts";
import { BUILD_ID } from "../version.ts";
import { fitsShebang, OWN_FOLDER, plainShebang } from "./command-files.ts";
import execGuard from "./scripts/exec-guard.bash" with { type: "text" };
import launch from "./scripts/launch.bash" with { type: "text" };
import loadProfiles from "./scripts/load-profiles.bash" with { type: "text" };
import promptBash from "./scripts/prompt.bash" with { type: "text" };
import promptFish from "./scripts/prompt.fish" with { type: "text" };
import rcBash from "./scripts/rc.bash" with { type: "text" };
import secrets from "./scripts/secrets.bash" with { type: "text" };
import self from "./scripts/self.sh" with { type: "text" };
import session from "./scripts/session.bash" with { type: "text" };
import step from "./scripts/step.bash" with { type: "text" };
import zshenv from "./scripts/zshenv.zsh" with { type: "text" };
import zshrc from "./scripts/zshrc.zsh" with { type: "text" };
import { trackedStepFiles } from "./tracked-steps.ts";

/** An existing Nix shell, which comes before all else. */
export interface BaseShell {
  variables: VariableStep[];
  /** Such as its shellHook. Any step here makes every entry take a bash. */
  startup: PlannedStep[];
  /** Only for an interactive bash that devshell starts. */
  interactive: PlannedStep[];
  /** Store paths that must stay; whoever makes the base has rooted them. */
  roots: string[];
  /** The text of each file that it needs, by the variable that is to name the file. */
  files?: Record<string, string>;
  /** The bash that its startup steps need. */
  bash?: string;
}

export interface EntryRecipe {
  dir: string;
  /** The devshell program. */
  binary: string;
  base: Pick<BaseShell, "variables" | "startup">;
  activation: Activation;
  startup: PlannedStep[];
  interactive: PlannedStep[];
  leave: PlannedStep[];
  dotenv: DotenvFile[];
  rootFallback: WordPart[];
  runsCode: boolean;
  /** The project, or one of its commands or services, has a secret. */
  hasSecrets: boolean;
  enterable: Enterable;
}

const NOT_ENTERED = `${call("echo", "devshell: this shell is not in the project's environment; `exit` leaves it")} >&2`;
const BUILT_IN_TEXT = { load_profiles: loadProfiles, PS1: promptBash };

/** Gives each step a file, and returns the lines that run them. */
function stepLines(
  steps: readonly PlannedStep[],
  guard: string,
  files: GeneratedFile[],
  enterable?: Enterable,
): string[] {
  return steps.map((planned) => {
    const tracked = enterable?.trackedSteps.find(({ name }) => name === planned.name);
    if (enterable && tracked) return `${guard}((_ds_failure)) || ${stepLine(tracked, enterable.dir)}`;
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
  return steps.some(runsInEntry) ? ["_devshell_before_steps", ...lines, "_devshell_after_steps"] : lines;
}

function envBash(recipe: EntryRecipe, files: GeneratedFile[]): string {
  const { dir, base, activation, dotenv, startup, interactive, runsCode, enterable } = recipe;
  const data = dataFolderCalls(enterable);
  const hasSteps = runsCode || enterable.trackedSteps.length > 0;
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
    "if _devshell_is_being_entered; then _devshell_skip_entry; return; fi",
    "_devshell_start",
    `${prerequisites.join(" && ")} || { _ds_failure=1; _devshell_finish; return; }`,
    '_devshell_begin "$_ds_dir" command',
    ...(hasSteps ? ["_devshell_start_code"] : []),
    "_devshell_drop_inherited",
    ...variableCalls(base.variables),
    ...recorded(stepLines(base.startup, "_devshell_go_to_root; [[ ${_ds_nested-} ]] || ", files), base.startup),
    ...variableCalls(activation.builtIn),
    ...(base.startup.length > 0 ? ["_devshell_go_to_root"] : []),
    ...configuredCalls(activation.variables),
    ...data.before,
    ...recorded(stepLines(startup, "_devshell_go_to_root; [[ ${_ds_skip_steps-} ]] || ", files, enterable), startup),
    ...data.after,
    "_devshell_go_back",
    "if [[ ${_ds_interactive-} ]]; then",
    "_devshell_define_rel_root",
    `source "$_ds_dir/${OWN_FOLDER}/interactive.bash"`,
    ...interactiveCalls(enterable, "bash"),
    "_ds_may_exec=1",
    ...stepLines(interactive, "", files),
    "unset -v _ds_may_exec",
    "fi",
    ...(hasSteps ? ["_devshell_end_code"] : []),
    "_devshell_finish\n",
  ].join("\n");
}

/** Enters from zsh or fish, after the user's own start-up files. */
function subshellEntry(dialect: Dialect, { dir, binary, enterable }: EntryRecipe): string {
  const enter = dialect.defineFunction("_devshell_enter", [
    dialect.assign("_ds_root", '"$_DEVSHELL_ENTER_ROOT"'),
    dialect.assign("_ds_dotenv", '"$_DEVSHELL_ENTER_DOTENV"'),
    "_devshell_unload",
    call("_devshell_begin", dir, "command"),
    ...entryCalls(enterable).map((line) => (enterable.activation ? line : `${line} || ${NOT_ENTERED}`)),
    ...interactiveCalls(enterable, dialect.name),
  ]);
  return dialect.shield(`${stripped(makerLines(dialect, binary) + dialect.runtime)}\n${enter}\n_devshell_enter`);
}

/** macOS takes DYLD_* away from its own /bin/sh, so that is used only where a shebang cannot name our bash. */
function entrypoint({ launcher, localeArchive }: Enterable): string {
  const [bash = "", file = ""] = [launcher[0], launcher.at(-1)];
  if (fitsShebang(bash) && !localeArchive) return `${plainShebang(bash)}\n${call("source", file)}\n`;
  // Only Linux has a locale archive.
  const locale = localeArchive ? `export LOCALE_ARCHIVE=${quote(localeArchive)}\n` : "";
  return `#!/bin/sh\n${locale}${call("exec", ...launcher)} "$@"\n`;
}

function selfScript({ binary, enterable }: EntryRecipe): string {
  const [bash = ""] = enterable.launcher;
  return `${fitsShebang(bash) ? plainShebang(bash) : "#!/bin/sh"}\nbinary=${quote(binary)} build=${quote(BUILD_ID)}\n${self}`;
}

/** The files that enter an environment, by their paths in it. */
export function entryFiles(recipe: EntryRecipe): GeneratedFile[] {
  const steps: GeneratedFile[] = [];
  const own = (name: string, text: string): GeneratedFile => ({ path: `${OWN_FOLDER}/${name}`, text });
  return [
    { path: "env.bash", text: envBash(recipe, steps) },
    { path: "entrypoint", text: entrypoint(recipe.enterable), executable: true },
    { ...own("self", selfScript(recipe)), executable: true },
    own("launch.bash", stripped(launch)),
    own(
      "library.bash",
      stripped(makerLines(posixSyntax, recipe.binary) + scriptRuntime + session + (recipe.hasSecrets ? secrets : "")),
    ),
    own("interactive.bash", stripped(interactiveRuntime)),
    own("leave.bash", `${stepLines(recipe.leave, "_devshell_go_to_root; ", steps).join("\n")}\n`),
    own("step.bash", stripped(execGuard + step)),
    own("motd.bash", `${motdCall(recipe.activation)}\n`),
    own("rc.bash", rcBash),
    own("rc.fish", subshellEntry(fish, recipe) + promptFish),
    own("zsh/.zshenv", zshenv),
    own("zsh/.zshrc", zshrc),
    own("zsh/enter.zsh", subshellEntry(zsh, recipe)),
    ...steps,
    ...trackedStepFiles(recipe.startup),
  ];
}
