// What `check` and `doctor` say about the other files of a repository that describe an environment.

import { basename, dirname, join, resolve } from "node:path";
import { CONFIG_NAME, ENVRC_NAME, FLAKE_NAME, LOCAL_CONFIG_NAME, SHELL_NIX_NAME } from "../config/find.ts";
import { toolFileName } from "../config/tool-files.ts";
import { itemsOf, nodeAt, stringAt, type TableNode, toPlain } from "../config/tree.ts";
import { baseEnvironment } from "../host/environment.ts";
import { nestedEnvrcNotes, nestedEnvrcWarnings } from "../interop/direnv/rival.ts";
import { asksForNumtide, locksNumtide, namesToml, nixCode, sharedWithNumtide } from "../interop/numtide/detect.ts";
import { wantsFlake } from "../interop/numtide/flake-layers.ts";
import { extrasNumtideLacks, keysNumtideRejects } from "../interop/numtide/keys.ts";
import { readFlakeLock } from "../nix/flake/flake-lock.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { setOwner, usesFlakePackages } from "../nix/packages/package-set.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { Project } from "../project/open.ts";
import { type Problem, unlessFaulty } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

const PINS_NIXPKGS = /\b(fetchTarball|fetchGit|fetchFromGitHub|npins)\b|sources\.nix|nixpkgs\.nix/;

function shown({ selection }: Project, name: string): string {
  return displayPath(join(selection.folder, name));
}

function packageSource(context: NixContext): string {
  const inFolder = (name: string): string => displayPath(join(context.folder ?? "", name));
  if (usesFlakePackages(context)) return `the \`pkgs\` of ${inFolder(FLAKE_NAME)}, with its overlays and settings`;
  const owner = setOwner(context);
  if (owner) return packageSource(owner);
  const sources = {
    environment: `DEVSHELL_NIXPKGS (${baseEnvironment().DEVSHELL_NIXPKGS})`,
    config: context.nixpkgs.url?.value,
    "flake.lock": `the nixpkgs in ${inFolder("flake.lock")}`,
    default: "the default nixpkgs",
  };
  return sources[unlessFaulty(() => chooseNixpkgs(context).from) ?? "flake.lock"] ?? "";
}

function flakeNote(project: Project, toml: string): string | undefined {
  const { documents, selection, inputs } = project;
  const [flake, code] = [shown(project, FLAKE_NAME), nixCode(project, FLAKE_NAME)];
  const name = documents.flakeShell?.name;
  if (documents.flakeLoadsToml)
    return `${name ? `the dev shell \`${name}\` of ` : ""}${flake} loads ${toml}, and the packages, variables and commands that it adds apply`;
  if (!/devshell/i.test(code) && !locksNumtide(selection.folder, inputs)) return undefined;
  if (!wantsFlake(documents)) return `the dev shell of ${flake} is left out, as \`nixpkgs.flake\` is false`;
  const isAsked = readFlakeLock(project.context) ? locksNumtide(selection.folder, inputs) : asksForNumtide(code);
  // Opening the project has warned about this already.
  if (documents.warnings.some(({ code }) => code === "flake-left-out")) return undefined;
  if (documents.flakeLoadsToml === undefined && isAsked)
    return `${flake} may load ${toml} and add to it; it is evaluated once the project is allowed and entered`;
  return `the default dev shell of ${flake} does not load ${toml}, so devshell uses ${toml} alone and \`nix develop\` the flake alone`;
}

/** Which files make the environment, where the repository has more than one that could. */
export function configSourceNotes(project: Project): string[] {
  const { config, documents, extended, context } = project;
  const { from } = config;
  const notes = extended ? [`the project in ${displayPath(extended.selection.folder) || "."} applies first`] : [];
  if (!documents.toml && documents.layers.some(({ origin }) => basename(origin.file) === ENVRC_NAME))
    notes.push(`${shown(project, ENVRC_NAME)} is read as the config, and never run`);
  for (const { origin } of documents.toml ? [] : documents.layers.filter((layer) => toolFileName(layer.origin.file)))
    notes.push(`${displayPath(origin.file)} is read as the config`);
  if (from && !documents.toml) notes.push(`the Nix shell is ${from.file ?? `the flake ${from.flake}`}`);
  if (documents.toml) notes.push(...nestedEnvrcNotes(project));
  if (from || !documents.toml) return [...new Set(notes)];
  const toml = displayPath(documents.toml);
  const shellNix = nixCode(project, SHELL_NIX_NAME) && `${shown(project, SHELL_NIX_NAME)} is not used; ${toml} is`;
  const note = flakeNote(project, toml) ?? shellNix;
  return note ? [...notes, note, `packages come from ${packageSource(context)}`] : notes;
}

/** The TOML files that teammates get too. */
function sharedLayers({ documents }: Project): TableNode[] {
  const { layers, personalAt, files } = documents;
  const isOwn = ({ origin }: TableNode): boolean => files.includes(origin.file) && origin.file.endsWith(".toml");
  return layers.slice(0, personalAt).filter(isOwn);
}

function numtideAdvice(project: Project): Problem[] {
  const { documents, context, config } = project;
  const { toml = "", flakeLoadsToml } = documents;
  const [flake, shellNix] = [nixCode(project, FLAKE_NAME), nixCode(project, SHELL_NIX_NAME)];
  const advice: Problem[] = [];
  const isNamed = namesToml(flake + shellNix, toml);
  if (sharedWithNumtide(project) && (flakeLoadsToml !== false || isNamed)) {
    const layers = sharedLayers(project);
    advice.push(...layers.flatMap(keysNumtideRejects), ...extrasNumtideLacks(layers, flake + shellNix));
  }
  const isPinnedThere = !config.from && !flakeLoadsToml && PINS_NIXPKGS.test(shellNix);
  if (isPinnedThere && !context.nixpkgs.url && !readFlakeLock(context)) {
    const address =
      /https:\/\/[^\s"';]*nixpkgs[^\s"';$]*(?=[\s"';])/i.exec(shellNix)?.[0] ?? "github:NixOS/nixpkgs/REVISION";
    advice.push({
      message: `${shown(project, SHELL_NIX_NAME)} pins its own sources, but packages come from ${packageSource(context)}`,
      help: `for the same versions, write in ${isNamed ? LOCAL_CONFIG_NAME : displayPath(toml)}: nixpkgs.url = "${address}"`,
    });
  }
  return advice;
}

function dependsOnRoot(layer: TableNode): boolean {
  const marks =
    /"(prefix|suffix)":\[?"[^/~$]|PRJ_(ROOT|DATA_DIR)|\$\{?PWD|"(dotenv|watch|startup|venv|services|serviceGroups)":/;
  return marks.test(JSON.stringify(toPlain(layer)));
}

function importedProjects({ documents, selection }: Project): Problem[] {
  const { layers } = documents;
  return layers.flatMap((layer) =>
    itemsOf(nodeAt(layer, "imports")).flatMap((item): Problem[] => {
      const written = stringAt(item) ?? "";
      const file = resolve(dirname(item.origin.file), written);
      const isAbove = basename(file) === CONFIG_NAME && selection.folder.startsWith(`${dirname(file)}/`);
      if (!isAbove || !layers.some((each) => each.origin.file === file && dependsOnRoot(each))) return [];
      return [
        {
          message: `the paths, dotenv files and steps of ${displayPath(file)} start in this project's folder, not in its own`,
          origin: item.origin,
          help: `to keep them at their own root, replace this import with: extends = "${dirname(written)}"`,
        },
      ];
    }),
  );
}

/** Warnings about how the project fits the rest of its repository. */
export function repositoryAdvice(project: Project): Problem[] {
  if (!project.documents.toml) return [];
  return [...numtideAdvice(project), ...importedProjects(project), ...nestedEnvrcWarnings(project)];
}
