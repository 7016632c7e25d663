import { join, relative } from "node:path";
import { GitTree } from "../../cache/git-tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { type Problem, UserError } from "../../ui/errors.ts";
import { didYouMean, listed } from "../../ui/suggest.ts";
import type { LocalLocation } from "../flake/location.ts";
import { untrackedProblem } from "../flake/own-flake.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import { attributePath } from "../packages/package-name.ts";
import type { NixContext } from "../run/context.ts";
import { storeName } from "../run/derivation.ts";
import { nixErrorText, nixProblem } from "../run/errors.ts";
import { askNix, type ShellSource } from "./dev-env.ts";

/** The store's copies of local folders, each with its original. */
type Copies = Record<string, string>;

const NAMES_SHOWN = 30;
/** With the lines that Nix puts before them, this many fit in an error. */
const BUILD_LOG_LINES = 15;

function few(names: string[]): string {
  const more = names.length - NAMES_SHOWN;
  return more > 0 ? `${listed(names.slice(0, NAMES_SHOWN))}, and ${more} more` : listed(names);
}

function namesIn(installable: string, source: ShellSource, context: NixContext): Promise<string[] | undefined> {
  return askNix(["eval", installable, "--apply", "builtins.attrNames"], source, context);
}

async function missingOutput(source: ShellSource, context: NixContext): Promise<Problem> {
  const { source: reference, fragment: attribute = "" } = parseFlakeReference(source.written ?? ".");
  const { source: address } = parseFlakeReference(source.installable ?? ".");
  const system = currentSystem();
  const [shells = [], packages = [], systems = [], oldShells = [], oldPackages = []] = await Promise.all(
    [`devShells.${system}`, `packages.${system}`, "devShells", "devShell", "defaultPackage"].map((path) =>
      namesIn(`${address}#${path}`, source, context),
    ),
  );
  const others = [...new Set([...systems, ...oldShells])].filter((name) => name !== system);
  const lines = [
    didYouMean(attribute, [...shells, ...packages]),
    shells.length > 0 && `its shells are ${few(shells)}`,
    packages.length > 0 && `its packages are ${few(packages)}`,
    [...oldShells, ...oldPackages].includes(system) && `it has a default, which \`${reference}\` alone names`,
    shells.length === 0 && others.length > 0 && `it has shells for ${few(others)}`,
  ].filter(Boolean);
  const example = shells[0] ?? packages[0];
  return {
    message: `the flake \`${reference}\` has no ${attribute ? `shell or package \`${attribute}\`` : "default shell"} for ${system}`,
    help: [
      ...lines,
      example
        ? `name one like this: ${reference}#${example}`
        : `define \`devShells.${system}.${attribute || "default"}\` in flake.nix`,
    ].join("\n"),
  };
}

async function missingAttribute(name: string, source: ShellSource, context: NixContext): Promise<Problem> {
  const path = attributePath(source.installable ?? "");
  const parent = path.slice(0, Math.max(0, path.indexOf(name))).map((part) => `"${part}"`);
  const apply = "value: builtins.attrNames (if builtins.isFunction value then value { } else value)";
  const names = source.readsInput
    ? undefined
    : await askNix<string[]>(["eval", parent.join("."), "--apply", apply], source, context);
  const choice = names?.includes("drvPath")
    ? "it is a shell itself, so name no attribute"
    : names && [didYouMean(name, names), `its attributes are ${few(names)}`].filter(Boolean).join("\n");
  return { message: `${source.label} has no attribute \`${source.installable}\``, help: choice ?? "check the name" };
}

function isUntracked({ tree, isGit }: LocalLocation, file: string): boolean {
  if (!isGit || !statIfPresent(file)) return false;
  return GitTree.at(tree)?.tracks(file) === false;
}

function missingFile(flake: LocalLocation, reason: string): Problem | undefined {
  const flakeFile = join(flake.folder, "flake.nix");
  if (!statIfPresent(flakeFile)) {
    return {
      message: `there is no flake.nix in ${flake.folder}`,
      help: "name a flake's folder; for a shell.nix, use `file` in [from], or `devshell develop --file shell.nix`",
    };
  }
  const named = Array.from(reason.matchAll(/'(.+?)'(?=:| does not| in the repository)/g), ([, path = ""]) =>
    join(flake.tree, path.startsWith("/") ? relative(flake.tree, path) : path),
  );
  const file = [flakeFile, ...named.filter((path) => path.startsWith(`${flake.tree}/`))].find((path) =>
    isUntracked(flake, path),
  );
  return file ? untrackedProblem(file) : undefined;
}

/** Where Nix prints a build's lines as they come, as Lix does without a terminal, its error has none of them. */
function streamedTail(log: string, drv: string): string {
  return Array.from(log.matchAll(/^(\S+)(>.*\n)/gm))
    .flatMap(([, name = "", line = ""]) => (storeName(drv).startsWith(name) ? line : []))
    .slice(-BUILD_LOG_LINES)
    .join("");
}

async function diagnose(log: string, source: ShellSource, context: NixContext, copies: Copies): Promise<Problem> {
  // The user knows their files by their own paths, not by those of Nix's copy.
  const ownLog = Object.entries(copies).reduce((text, [path, tree]) => text.split(path).join(tree), log);
  const reason = nixErrorText(ownLog);
  const missing = source.location?.kind === "local" && missingFile(source.location, reason);
  if (missing) return missing;
  if (source.location && /does not provide attribute '(devShells?|packages)\./.test(reason))
    return missingOutput(source, context);
  const attribute = /attribute '(.+?)' in selection path/.exec(reason)?.[1];
  if (attribute) return missingAttribute(attribute, source, context);
  // The errors after a builder's own only say what else could not be built.
  const build = /^error: (?:builder for|Cannot build) '(.+?\.drv)'[\s\S]*?(?=^error:|$(?![\s\S]))/m.exec(ownLog);
  if (!build) return nixProblem(`Nix cannot evaluate ${source.label}`, ownLog);
  const message = `${source.label} needs something that failed to build`;
  const output = build[0].match(/^ +>.*\n/gm) ?? [];
  const shortened =
    build[0].replace(output.slice(0, -BUILD_LOG_LINES).join(""), "") + streamedTail(ownLog, build[1] ?? "");
  return { ...nixProblem(message, shortened), help: `the whole log: nix-store --read-log ${build[1]}` };
}

/** Says why `printDevEnv` failed. */
export async function devEnvError(
  log: string,
  source: ShellSource,
  context: NixContext,
  copies: Copies = {},
): Promise<UserError> {
  return new UserError({ ...(await diagnose(log, source, context, copies)), origin: source.origin });
}
