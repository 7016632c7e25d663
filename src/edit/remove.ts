import { editableConfig } from "../config/find.ts";
import { wantedPackages } from "../plan/plan.ts";
import { openEveryShell, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { changeConfig } from "./change.ts";
import {
  isSatisfied,
  providerOf,
  tableOf,
  withoutExtraPackage,
  writtenPackage,
  writtenPackages,
} from "./extra-packages.ts";
import { type Draft, isMeant, listedPackages, removePackage } from "./toml/packages.ts";

export interface Removal {
  name: string;
  /** The extra whose `package` it was, and the package that the extra has instead. */
  fallback?: { table: string; name: string };
}

export interface Removed {
  file: string;
  removals: Removal[];
  warnings: Problem[];
}

function isExtrasPackage(name: string, draft: Draft, { config }: Project): boolean {
  const provider = providerOf(name, config);
  const written = provider && writtenPackage(draft, provider);
  return written !== undefined && isSatisfied(name, written);
}

function isRemovable(name: string, draft: Draft, project: Project): boolean {
  return listedPackages(draft).some((other) => isMeant(name, other)) || isExtrasPackage(name, draft, project);
}

async function whyNotListed(name: string, draft: Draft, selection: Selection): Promise<Problem> {
  const place = `${draft.shell === undefined ? "" : `the shell \`${draft.shell}\` of `}${displayPath(draft.file)}`;
  const message = `\`${name}\` is not among the packages of ${place}`;
  const projects = await openEveryShell(selection, { evaluateModules: false });
  const owner = projects.find((one) => isRemovable(name, { ...draft, shell: one.selection.shell?.name }, one));
  for (const { plan, config, selection: its } of owner ? [owner] : projects) {
    const origin = wantedPackages(plan).find(({ ref }) => isSatisfied(name, ref.name))?.ref.origin;
    if (!origin) continue;
    const shell = its.shell?.name;
    const flag = shell === undefined ? "" : `--use ${shell} `;
    if (owner) return { message, origin, help: `run \`devshell remove ${flag}${name}\`` };
    const provider = providerOf(name, config);
    const help = provider?.name
      ? `it comes with ${tableOf(provider, undefined)}: delete that table to be rid of it`
      : "it comes from the line above: remove it there";
    return { message, origin, help };
  }
  return { message, help: suggestOrList(name, [...listedPackages(draft), ...writtenPackages(draft)], "packages") };
}

/** Takes the packages out of the config and the lock, provided that the project then builds. */
export async function removePackages(names: readonly string[], selection: Selection): Promise<Removed> {
  const tables = new Map<string, string>();
  const { project } = await changeConfig(selection, {
    async apply(draft, old) {
      const absent = names.filter((name) => !isRemovable(name, draft, old));
      if (absent.length > 0)
        throw new UserError(await Promise.all(absent.map((name) => whyNotListed(name, draft, selection))));
      return names.reduce((before, name) => {
        const rest = { ...draft, text: removePackage({ ...draft, text: before }, name) };
        const provider = providerOf(name, old.config);
        if (!provider || !isExtrasPackage(name, rest, old)) return rest.text;
        tables.set(name, tableOf(provider, draft.shell));
        return withoutExtraPackage(rest, provider);
      }, draft.text);
    },
  });
  const removals = names.map((name): Removal => {
    const [table, provider] = [tables.get(name), providerOf(name, project.config)];
    return table && provider?.name ? { name, fallback: { table, name: provider.name } } : { name };
  });
  const warnings = removals.flatMap(({ name, fallback }): Problem[] => {
    const kept = !fallback && project.plan.packages.find((ref) => isMeant(name, ref.name));
    const message = `\`${name}\` stays in the environment`;
    return kept ? [{ message, origin: kept.origin, help: "remove it here too" }] : [];
  });
  return { file: editableConfig(selection.configFile), removals, warnings };
}
