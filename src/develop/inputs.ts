import { join, resolve } from "node:path";
import { isInside } from "../host/files.ts";
import { type FlakeLocation, locate } from "../nix/flake/location.ts";
import { reachableFiles } from "../nix/inputs/flake-reach.ts";
import type { Dependency } from "../nix/inputs/observations.ts";
import { observedDependencies } from "../nix/inputs/observed-import.ts";
import { evaluatedFiles } from "../nix/inputs/traced-files.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import { type DevelopRequest, namesFlake, usesOf } from "./request.ts";

/** Flags whose very purpose is an effect, or a look at the world outside. */
export const LOCK_CHANGING_FLAGS: readonly string[] = [
  "update-input",
  "recreate-lock-file",
  "commit-lock-file",
  "output-lock-file",
];

/** Whether `--file` names something that can be imported under observation. */
export function isObservable(file: string): boolean {
  return file !== "-" && !/^[a-z+]+:/.test(file);
}

/** `--arg` is evaluated outside the observed import, so only plain data is known to read nothing. */
function isPlainData(expression: string): boolean {
  const code = expression
    .replace(/"(?:[^"\\$]|\\.|\$(?!\{))*"/g, "")
    .replace(/[\w'-]+\s*=(?!=)|\b(true|false|null)\b/g, "");
  return /^[\d\s.;[\]{}-]*$/.test(code);
}

function isImpure(request: DevelopRequest, settings: NixSettings): boolean {
  return usesOf(request, "impure").length > 0 || settings["pure-eval"] === "false";
}

function wholeSource(location: FlakeLocation): Dependency[] | undefined {
  if (location.kind === "movable") return undefined;
  return location.kind === "local" ? [[location.isGit ? "git" : "tree", location.tree]] : [];
}

/** Nix looks an input up anew each time unless the lock file that it leaves behind pins it. */
function hasUnlockedInputs(request: DevelopRequest, log: string): boolean {
  if (!/(not writing modified|not writing|will not write) lock file/i.test(log)) return false;
  const overridden = usesOf(request, "override-input").map(([input = ""]) => input);
  const changed = Array.from(log.matchAll(/(?:Added|Updated) input '(.+?)'/g), ([, input = ""]) => input);
  return overridden.length === 0 || changed.some((input) => !overridden.some((own) => isInside(own, input)));
}

function flakeDependencies(
  request: DevelopRequest,
  log: string,
  copies: Record<string, string>,
): (Dependency[] | undefined)[] {
  if (hasUnlockedInputs(request, log)) return [undefined];
  const cwd = process.cwd();
  const main = locate(request.installable ?? ".", cwd);
  const evaluated =
    main.kind === "local" ? evaluatedFiles(log, copies).filter((file) => isInside(main.tree, file)) : [];
  const reached = main.kind === "local" && reachableFiles(main.folder, evaluated);
  return [
    reached ? reached.map((file): Dependency => ["file", file]) : wholeSource(main),
    // Git may be told to ignore the lock file.
    main.kind === "local" ? [["file", join(main.folder, "flake.lock")]] : [],
    ...usesOf(request, "override-input").flatMap(([, reference = ""]) => referenceDependencies(reference, cwd)),
    ...usesOf(request, "redirect").flatMap(([installable = ""]) => referenceDependencies(installable, cwd)),
  ];
}

function referenceDependencies(reference: string, cwd: string): (Dependency[] | undefined)[] {
  const location = locate(reference, cwd);
  return [location.kind === "store" ? [["entry", resolve(reference)]] : wholeSource(location)];
}

/** All that an evaluation depended on besides its command line. Undefined where that cannot be known. */
export function developDependencies(
  request: DevelopRequest,
  settings: NixSettings,
  log: string,
  copies: Record<string, string>,
): Dependency[] | undefined {
  if (request.flags.some(([name]) => name === "arg-from-stdin" || LOCK_CHANGING_FLAGS.includes(name))) return undefined;
  const [file] = usesOf(request, "file").at(-1) ?? [];
  const isKnowable =
    file === undefined
      ? !isImpure(request, settings)
      : isObservable(file) && usesOf(request, "arg").every(([, expression = ""]) => isPlainData(expression));
  if (!isKnowable) return undefined;
  const named = [...usesOf(request, "arg-from-file"), ...usesOf(request, "reference-lock-file")];
  const parts = [
    named.map((values): Dependency => ["file", resolve(values.at(-1) ?? "")]),
    ...(file === undefined ? [] : [observedDependencies(log)]),
    ...(namesFlake(request) ? flakeDependencies(request, log, copies) : []),
  ];
  return parts.includes(undefined) ? undefined : parts.flatMap((part) => part ?? []);
}
