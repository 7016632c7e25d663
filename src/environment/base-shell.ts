import { text } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import { hashBytes } from "../host/hash.ts";
import { type DevEnv, outputPaths, type ShellVariable, stringVariable } from "../nix/shells/dev-env.ts";
import type { VariableStep } from "../shell/activation.ts";
import { call, quote } from "../shell/quote.ts";
import type { Origin } from "../ui/errors.ts";
import type { BaseShell } from "./entry-files.ts";
import shellHook from "./scripts/shell-hook.bash" with { type: "text" };

// Turns a build environment that Nix recorded, for `[from]` or `setup_hooks`, into variables and steps of ours.

export interface RecordedBase {
  devEnv: DevEnv;
  roots: string[];
  /** The `[from]` that names it. Absent for `setup_hooks`. */
  origin?: Origin;
}

/** What belongs to the user's session, to Nix's build sandbox, or to the bash that recorded the environment. */
const NOT_THE_SHELLS = new RegExp(
  `^(${[
    "HOME|TERM|SHELL|TMP|TMPDIR|TEMP|TEMPDIR|TZ|SSL_CERT_FILE",
    "NIX_(BUILD_TOP|ENFORCE_PURITY|LOG_FD|REMOTE|ATTRS_SH_FILE|ATTRS_JSON_FILE)",
    "_|BASH|BASHOPTS|BASHPID|BASH_\\w+|COMP_\\w+|EPOCH\\w+|S?RANDOM|SHELLOPTS|SHLVL|PWD|OLDPWD|PPID|E?UID",
    "IFS|LINENO|OPTIND|OPTERR|HOSTTYPE|MACHTYPE|OSTYPE|PS[1-4]",
  ].join("|")})$`,
);
/** Nix's and stdenv's ways of saying that there is none. */
const PLACEHOLDERS = new Set(["/path-not-set", "/no-cert-file.crt"]);
const STDENV_DATES = ["315532800", "1"];
const WRAPPER_FLAGS = /^NIX_\w*FLAGS/;
const SYSTEM_DATA: WordPart = {
  kind: "variable",
  name: "XDG_DATA_DIRS",
  operator: ":-",
  operand: [text("/usr/local/share:/usr/share")],
};

function ownVariables({ variables }: DevEnv): [name: string, variable: ShellVariable][] {
  return Object.entries(variables).filter(
    ([name, variable]) =>
      /^[A-Za-z_]\w*$/.test(name) && !NOT_THE_SHELLS.test(name) && !PLACEHOLDERS.has(stringVariable(variable) ?? ""),
  );
}

/** `$out` and its kin point into the project, as under `nix develop`: their store paths cannot be written. */
function relocator(devEnv: DevEnv): (value: string) => WordPart[] {
  const outputs = new Map(outputPaths(devEnv).map(([name, path]) => [path, name]));
  if (outputs.size === 0) return (value) => [text(value)];
  const pattern = new RegExp(`(${[...outputs.keys()].map(RegExp.escape).join("|")})`);
  return (value) =>
    value
      .split(pattern)
      .flatMap((piece): WordPart[] =>
        outputs.has(piece) ? [{ kind: "root" }, text(`/outputs/${outputs.get(piece)}`)] : [text(piece)],
      );
}

/**
 * Apple's /usr/bin/git and its siblings look for themselves in DEVELOPER_DIR, and fail where that is nixpkgs' SDK.
 * Nix's compiler wrappers also take the SDK from a variable of their own, and then set both names for the compiler.
 */
function appleSdkSteps(name: string, value: string, { devEnv, origin }: RecordedBase): VariableStep[] | undefined {
  if (!/^(DEVELOPER_DIR|SDKROOT)$/.test(name) || !/\/\w{32}-apple-sdk-/.test(value)) return undefined;
  const targets = Object.keys(devEnv.variables).flatMap(
    (key) => /^NIX_CC_WRAPPER_TARGET_HOST(_\w+)$/.exec(key)?.[1] ?? [],
  );
  if (name === "SDKROOT") return [];
  return targets.map((target) => ({ kind: "set", name: name + target, value: [text(value)], origin }));
}

/** In a layer, lists and flags join those of the shell below instead of replacing them. */
function exportSteps(recorded: RecordedBase, isLayer: boolean, root: string): VariableStep[] {
  const { devEnv, origin } = recorded;
  const intoProject = relocator(devEnv);
  return ownVariables(devEnv).flatMap(([name, variable]): VariableStep[] => {
    if (variable.type !== "exported") return [];
    const { value } = variable;
    // A day's work is no Nix build, so archives and compilers should not date it 1980. A shell's own date stays.
    if (name === "SOURCE_DATE_EPOCH" && (!origin || STDENV_DATES.includes(value))) return [];
    const forAppleSdk = appleSdkSteps(name, value, recorded);
    if (forAppleSdk) return forAppleSdk;
    // Nix's compiler wrappers split their flags at spaces, and know no quotes.
    const relocate = WRAPPER_FLAGS.test(name) && /\s/.test(root) ? (kept: string) => [text(kept)] : intoProject;
    if (name === "PATH" || name === "XDG_DATA_DIRS" || (isLayer && /(PATH|_DIRS|^PERL5LIB)(_FOR_\w+)?$/.test(name))) {
      const items = value
        .split(":")
        .flatMap((folder) => (folder && !PLACEHOLDERS.has(folder) ? [relocate(folder)] : []));
      const system: VariableStep[] =
        name === "XDG_DATA_DIRS" ? [{ kind: "set", name, value: [SYSTEM_DATA], origin }] : [];
      return items.length > 0 ? [...system, { kind: "prefix", name, items, origin }] : [];
    }
    if (isLayer && WRAPPER_FLAGS.test(name))
      return [{ kind: "prefix", name, items: [relocate(value)], separator: " ", origin }];
    return [{ kind: "set", name, value: relocate(value), origin }];
  });
}

/** What no environment variable can carry, as bash code. A shellHook may use any of it. */
function definitions(devEnv: DevEnv): string {
  const relocate = relocator(devEnv);
  const word = (value: string): string =>
    relocate(value)
      .map((part) => (part.kind === "text" ? quote(part.text) : '"$_ds_root"'))
      .join("");
  // Through eval, so that a bash too old for one definition still gets the others.
  const guarded = (code: string): string => `${call("eval", code)} 2>/dev/null || :`;
  const variables = ownVariables(devEnv).flatMap(([name, variable]) => {
    if (variable.type === "var") return `${name}=${word(variable.value)}`;
    if (variable.type === "array") return `${name}=(${variable.value.map(word).join(" ")})`;
    if (variable.type !== "associative") return [];
    const pairs = Object.entries(variable.value).map(([key, value]) => `[${quote(key)}]=${word(value)}`);
    return guarded(`declare -gA ${name} && ${name}=(${pairs.join(" ")})`);
  });
  const functions = Object.entries(devEnv.bashFunctions).map(([name, body]) => guarded(`${name} () {${body}}`));
  return [...variables, ...functions].join("\n");
}

/** The bash that defined the shell's functions. An older one, such as macOS's, cannot run them. */
function ownBash({ variables }: DevEnv): string | undefined {
  return [variables.builder, variables.BASH].map(stringVariable).find((path) => path?.endsWith("/bash"));
}

/** A build environment as the base of the project at `root`. Without a shellHook it has no startup step. */
export function baseShellFrom(recorded: RecordedBase, root: string): BaseShell {
  const { devEnv, roots, origin } = recorded;
  const hasHook = !!stringVariable(devEnv.variables.shellHook)?.trim();
  const [code, attributes] = [definitions(devEnv), devEnv.structuredAttrs];
  const hook = `${code}\n_ds_project_key=${hashBytes(root).slice(0, 8)}\n${shellHook}`;
  return {
    variables: exportSteps(recorded, false, root),
    startup: hasHook ? [{ name: "shellHook", text: hook, origin }] : [],
    interactive: hasHook ? [] : [{ name: "stdenv", text: code, origin }],
    roots,
    ...(attributes && {
      files: { NIX_ATTRS_SH_FILE: attributes[".attrs.sh"], NIX_ATTRS_JSON_FILE: attributes[".attrs.json"] },
    }),
    bash: hasHook ? ownBash(devEnv) : undefined,
  };
}

/** Adds a second build environment. Its lists go first, and the base keeps every other variable that it sets. */
export function withLayer(base: BaseShell, layer: RecordedBase, root: string): BaseShell {
  const taken = new Set(base.variables.map(({ name }) => name));
  const added = exportSteps(layer, true, root).filter(({ kind, name }) => kind === "prefix" || !taken.has(name));
  return { ...base, variables: [...base.variables, ...added], roots: [...base.roots, ...layer.roots] };
}
