import { editableConfig } from "../config/find.ts";
import type { PackageRef } from "../config/model.ts";
import { adviceFor } from "../project/advice.ts";
import type { Project } from "../project/open.ts";
import type { Built } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import type { Problem } from "../ui/errors.ts";
import { changeConfig } from "./change.ts";
import { isSatisfied, providerOf, tableOf, withExtraPackage } from "./extra-packages.ts";
import { InsecureConsent } from "./insecure.ts";
import { addPackage, type Draft, isMeant, listedPackages, withoutVersion } from "./toml/packages.ts";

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

function addOne(draft: Draft, given: string, { config }: Project, inMenu: boolean): Addition & { text: string } {
  const provider = providerOf(given, config);
  if (!provider) {
    const { text, replaced } = addPackage(draft, given, inMenu);
    return { name: given, text, replaced, isNew: text !== draft.text };
  }
  const name = isSatisfied(given, provider.name) ? provider.name : given;
  const replaced = name === provider.name ? undefined : provider.name;
  const withExtra = replaced ? withExtraPackage(draft, provider, name) : draft.text;
  // Another version in the list would hide the extra's on PATH.
  const isListed = listedPackages(draft).some((other) => isMeant(withoutVersion(given), other));
  const text = inMenu || isListed ? addPackage({ ...draft, text: withExtra }, given, inMenu).text : withExtra;
  return { name, text, replaced, isNew: text !== draft.text, table: tableOf(provider, draft.shell) };
}

function refOf(name: string, { project }: Built): PackageRef | undefined {
  return project.plan.packages.find((ref) => !ref.within && isMeant(name, ref.name));
}

/** devshell.local.toml and named shells are merged over the line that was written. */
function overridden({ name, table }: Addition, built: Built): Problem[] {
  const provider = table && providerOf(name, built.project.config);
  if (!provider || isSatisfied(name, provider.name)) return [];
  const message = `${table} stays on \`${provider.name}\` for you`;
  return [{ message, origin: refOf(provider.name, built)?.origin, help: `remove this line to get \`${name}\`` }];
}

/** Adds the packages to the config and the lock, provided that the project then builds. */
export async function addPackages(names: readonly string[], selection: Selection, options: AddOptions): Promise<Added> {
  const consent = new InsecureConsent(options.allowInsecure);
  const additions: Addition[] = [];
  let oldAdvice: string[] = [];
  const built = await changeConfig(selection, {
    apply(draft, project) {
      oldAdvice = adviceFor(project).map(({ message }) => message);
      return names.reduce((before, name) => {
        const { text, ...addition } = addOne({ ...draft, text: before }, name, project, options.inMenu);
        additions.push(addition);
        return text;
      }, draft.text);
    },
    mend: (error, draft) => consent.mend(error, draft),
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
      ...adviceFor(built.project).filter(({ message }) => !oldAdvice.includes(message)),
    ],
  };
}
