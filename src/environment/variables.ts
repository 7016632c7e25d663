import { readdirSync } from "node:fs";
import { basename, join, normalize } from "node:path";
import { type EnvStep, type PackagePart, text, type Value } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import type { Closure } from "../nix/packages/closure.ts";
import type { VariableStep } from "../shell/activation.ts";

/** The paths below `folder` that match; one without `*` need not exist. */
function matching(folder: string, pattern: string): string[] {
  if (!pattern.includes("*")) return [join(folder, pattern)];
  const descend = (folders: string[], part: string): string[] => {
    const matcher = new RegExp(`^${part.split("*").map(RegExp.escape).join(".*")}$`);
    return folders.flatMap((parent) =>
      (unlessMissing(() => readdirSync(parent)) ?? [])
        .sort()
        .filter((name) => matcher.test(name))
        .map((name) => join(parent, name)),
    );
  };
  return pattern.split("/").filter(Boolean).reduce(descend, [folder]);
}

function shortName(storePath: string): string {
  return basename(storePath).replace(/^(\w{8})\w{24}-(.*)/, "$2-$1");
}

function packageFacts(part: PackagePart, closure: Closure): string[] {
  const found = closure.find(part.package);
  if (!found || found.paths.length === 0) return [];
  if (part.fact === "version") return [found.version];
  if (part.fact === "shortName") return [shortName(found.paths[0]?.path ?? "")];
  const paths = (part.package.mode ? found.paths : found.paths.slice(0, 1)).map(({ path }) => path);
  const candidates = paths.flatMap((path) => matching(path, part.path ?? ""));
  // Most dependencies have nothing at that path.
  return part.package.mode ? candidates.filter((path) => statIfPresent(path)) : candidates;
}

/** One result for each path that a package stands for, so none where it is absent from this system. */
export function resolveValue(value: Value, closure: Closure): WordPart[][] {
  return value.reduce<WordPart[][]>(
    (results, part) => {
      const options = part.kind === "package" ? packageFacts(part, closure).map(text) : [part];
      return results.flatMap((result) => options.map((option) => [...result, option]));
    },
    [[]],
  );
}

function tidyFolder(item: WordPart[]): WordPart[] {
  const [only] = item;
  if (item.length !== 1 || only?.kind !== "text" || only.text.includes(":")) return item;
  return [text(normalize(only.text).replace(/(?<=.)\/$/, ""))];
}

export function resolveSteps(steps: readonly EnvStep[], closure: Closure): VariableStep[] {
  return steps.flatMap((step): VariableStep[] => {
    if (step.kind === "unset") return [step];
    if (step.kind === "set") {
      const [value] = resolveValue(step.value, closure);
      return value ? [{ ...step, value }] : [];
    }
    const items = step.items.filter((item) => item.length > 0).flatMap((item) => resolveValue(item, closure));
    return items.length > 0 ? [{ ...step, items: step.separator === undefined ? items.map(tidyFolder) : items }] : [];
  });
}

export interface BuiltInFacts {
  dir: string;
  name: string;
  use?: string;
  nixpkgsPath?: string;
  hasManuals: boolean;
}

/** What devshell sets before the user's own variables. */
export function builtInSteps({ dir, name, use, nixpkgsPath, hasManuals }: BuiltInFacts): VariableStep[] {
  const set = (variable: string, ...value: WordPart[]): VariableStep => ({ kind: "set", name: variable, value });
  const orElse = (variable: string, ...operand: WordPart[]): VariableStep =>
    set(variable, { kind: "variable", name: variable, operator: ":-", operand });
  const first = (variable: string, folder: string): VariableStep => ({
    kind: "prefix",
    name: variable,
    items: [[text(folder)]],
  });
  return [
    set("PRJ_ROOT", { kind: "root" }),
    orElse("PRJ_DATA_DIR", { kind: "root" }, text("/.data")),
    set("DEVSHELL_DIR", text(dir)),
    set("DEVSHELL_NAME", text(name)),
    ...(use === undefined ? [] : [set("DEVSHELL_USE", text(use))]),
    ...(nixpkgsPath ? [set("NIXPKGS_PATH", text(nixpkgsPath))] : []),
    first("PATH", `${dir}/bin`),
    orElse("XDG_DATA_DIRS", text("/usr/local/share:/usr/share")),
    first("XDG_DATA_DIRS", `${dir}/share`),
    // An empty last entry tells man to go on to its own list.
    ...(hasManuals ? [set("MANPATH", text(`${dir}/share/man:`), { kind: "variable", name: "MANPATH" })] : []),
  ];
}
