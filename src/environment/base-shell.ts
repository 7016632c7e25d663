import { text } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import { type DevEnv, outputPaths, type ShellVariable, stringVariable } from "../nix/shells/dev-env.ts";
import type { VariableStep } from "../shell/activation.ts";
import { call, quote } from "../shell/quote.ts";
import type { Origin } from "../ui/errors.ts";
import type { BaseShell } from "./entry-files.ts";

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
/** Hooks were written for `nix develop`, which does not warn about a command that fails. */
const RUN_HOOK = '_ds_warned=1\neval "$shellHook"';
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

/** In a layer, lists and flags join those of the shell below instead of replacing them. */
function exportSteps(devEnv: DevEnv, isLayer: boolean, origin?: Origin): VariableStep[] {
  const relocate = relocator(devEnv);
  return ownVariables(devEnv).flatMap(([name, variable]): VariableStep[] => {
    if (variable.type !== "exported") return [];
    const { value } = variable;
    if (name === "PATH" || name === "XDG_DATA_DIRS" || (isLayer && /(PATH|_DIRS|^PERL5LIB)(_FOR_\w+)?$/.test(name))) {
      const items = value
        .split(":")
        .flatMap((folder) => (folder && !PLACEHOLDERS.has(folder) ? [relocate(folder)] : []));
      const system: VariableStep[] =
        name === "XDG_DATA_DIRS" ? [{ kind: "set", name, value: [SYSTEM_DATA], origin }] : [];
      return items.length > 0 ? [...system, { kind: "prefix", name, items, origin }] : [];
    }
    if (isLayer && /^NIX_\w*FLAGS/.test(name))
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

/** A build environment as the base of a project's. Without a shellHook it has no startup step. */
export function baseShellFrom(devEnv: DevEnv, roots: string[], origin?: Origin): BaseShell {
  const hasHook = !!stringVariable(devEnv.variables.shellHook)?.trim();
  const code = definitions(devEnv);
  return {
    variables: exportSteps(devEnv, false, origin),
    startup: hasHook ? [{ name: "shellHook", text: `${code}\n${RUN_HOOK}`, origin }] : [],
    interactive: hasHook ? [] : [{ name: "stdenv", text: code, origin }],
    roots,
  };
}

/** Adds a second build environment. Its lists go first, and the base keeps every other variable that it sets. */
export function withLayer(base: BaseShell, devEnv: DevEnv, roots: string[]): BaseShell {
  const taken = new Set(base.variables.map(({ name }) => name));
  const added = exportSteps(devEnv, true).filter(({ kind, name }) => kind === "prefix" || !taken.has(name));
  return { ...base, variables: [...base.variables, ...added], roots: [...base.roots, ...roots] };
}
