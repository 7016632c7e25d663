import { adviceAt } from "../advice/checks.ts";
import { editableConfig } from "../config/find.ts";
import type { PackageRef } from "../config/model.ts";
import { nodeAt } from "../config/tree.ts";
import { withAdviceForLocalFile } from "../interop/numtide/detect.ts";
import { asAttribute, hasNumtideReaders, requireNumtideCanRead } from "../interop/numtide/shared-file.ts";
import { namesakeWarning } from "../nix/hints/program-names.ts";
import type { Project } from "../project/open.ts";
import type { Built } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { changeConfig } from "./change.ts";
import { type ExtraPackage, isSatisfied, providerOf, tableOf, withExtraPackage } from "./extra-packages.ts";
import { InsecureConsent } from "./insecure.ts";
import { addPackage, type Draft, isKin, isMeant, listedPackages } from "./toml/packages.ts";

export interface AddOptions {
  inMenu: boolean;
  allowInsecure: boolean;
}

export interface Addition {
  /** As the config spells it. */
  name: string;
  isNew: boolean;
  /** Another version of it, whose place it took. */
  replaced?: string;
  /** The extra whose `package` it is, as in `[language.node]`. */
  table?: string;
  version?: string;
}

export interface Added {
  file: string;
  additions: Addition[];
  /** The insecure packages that were accepted. */
  accepted: string[];
  warnings: Problem[];
}

function hasTable({ documents }: Project, { extra }: ExtraPackage): boolean {
  return documents.layers.some((layer) => nodeAt(layer, ...extra.path));
}

/** An extra of an extended project keeps that project's package, whatever this file says. */
function refuseInherited(given: string, project: Project): void {
  const { extended } = project;
  const provider = extended && providerOf(given, extended.config);
  if (!extended || !provider?.name || isSatisfied(given, provider.name)) return;
  if (hasTable(project, provider)) return;
  const [table, folder] = [tableOf(provider, undefined), displayPath(extended.selection.folder)];
  throw new UserError({
    message: `\`${provider.name}\` comes with ${table} of the project that this one extends`,
    help: `run \`devshell add ${given}\` in ${folder}, or give this project a ${table} of its own first`,
  });
}

/** `spelling` is how the file is to name `given`. */
function addOne(
  draft: Draft,
  [given, spelling]: [string, string],
  project: Project,
  inMenu: boolean,
): Addition & { text: string } {
  refuseInherited(given, project);
  const provider = providerOf(given, project.config);
  const isListed = listedPackages(draft).some((other) => isKin(given, other));
  // A tool that is in the list stays there, and one for the menu must be a package.
  if (!provider || (!provider.name && (isListed || inMenu || (project.extended && !hasTable(project, provider))))) {
    const { text, replaced } = addPackage(draft, given, inMenu, spelling);
    return { name: spelling, text, replaced, isNew: text !== draft.text };
  }
  const name = provider.name && isSatisfied(given, provider.name) ? provider.name : spelling;
  const isChanged = name !== provider.name;
  const replaced = isChanged ? provider.name : undefined;
  const withExtra = { ...draft, text: isChanged ? withExtraPackage(draft, provider, name) : draft.text };
  // Another version in the list would hide the extra's on PATH.
  const { text } = inMenu || isListed ? addPackage(withExtra, given, inMenu, name) : withExtra;
  return { name, text, replaced, isNew: text !== draft.text, table: tableOf(provider, draft.shell) };
}

function refOf(name: string, { project }: Built): PackageRef | undefined {
  return project.plan.packages.find((ref) => !ref.within && isMeant(name, ref.name));
}

/** devshell.local.toml and named shells are merged over the line that was written. */
function overridden({ name, table }: Addition, built: Built): Problem[] {
  const provider = table ? providerOf(name, built.project.config) : undefined;
  if (!provider?.name || isSatisfied(name, provider.name)) return [];
  const message = `${table} stays on \`${provider.name}\` for you`;
  return [{ message, origin: refOf(provider.name, built)?.origin, help: `remove this line to get \`${name}\`` }];
}

/** Adds the packages to the config and the lock, provided that the project then builds. */
export async function addPackages(names: readonly string[], selection: Selection, options: AddOptions): Promise<Added> {
  const consent = new InsecureConsent(options.allowInsecure);
  const additions: Addition[] = [];
  let oldAdvice: string[] = [];
  let forNumtide = false;
  const built = await changeConfig(selection, {
    async apply(draft, project) {
      oldAdvice = adviceAt("add", project).map(({ message }) => message);
      forNumtide = hasNumtideReaders(draft, project);
      let edited = draft;
      for (const name of names) {
        const spelling = forNumtide ? await asAttribute(name, project) : name;
        const { text, ...addition } = addOne(edited, [name, spelling], project, options.inMenu);
        edited = { ...draft, text };
        if (forNumtide) requireNumtideCanRead(edited, name);
        additions.push(addition);
      }
      return edited.text;
    },
    mend: (error, draft) => (forNumtide ? withAdviceForLocalFile(error) : consent.mend(error, draft)),
  });
  const versionOf = (name: string): string | undefined => {
    const ref = refOf(name, built);
    return ref && built.closure.find(ref)?.version;
  };
  return {
    file: editableConfig(selection.configFile),
    additions: additions.map((addition) => ({ ...addition, version: versionOf(addition.name) })),
    accepted: consent.accepted,
    warnings: [
      ...additions.flatMap((addition) => overridden(addition, built)),
      ...additions.flatMap(({ name, isNew }) => (isNew && namesakeWarning(name)) || []),
      ...adviceAt("add", built.project).filter(({ message }) => !oldAdvice.includes(message)),
    ],
  };
}
