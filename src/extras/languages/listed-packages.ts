// Makes plainly listed packages work together, as Nix's setup hooks would, with no stdenv to download for it.

import type { EnvStep, PackageRef } from "../../config/model.ts";
import type { Plan } from "../../plan/plan.ts";
import { drop } from "./building-blocks.ts";
import { LANGUAGES } from "./index.ts";
import type { LanguageTool } from "./language.ts";

function isTool({ name, otherBuilds = [], seriesAttribute }: LanguageTool, ref: PackageRef): boolean {
  const bare = ref.name.replace(/.*#|[@^][^#]*$/g, "");
  return bare === name || otherBuilds.includes(bare) || !!seriesAttribute?.test(bare);
}

/** The plan, with what each language adds for the packages in it. Applying it again after adding packages is harmless. */
export function withListedPackages(plan: Plan, hasSetupHooks: boolean = false): Plan {
  const listed = plan.packages.filter((ref) => !ref.within && !ref.output && !ref.call);
  const parts = LANGUAGES.map(({ project, leftovers, forListed }) => {
    const tool = project ? listed.find((ref) => isTool(project.tool, ref)) : undefined;
    const part = forListed?.({ listed: hasSetupHooks ? [] : listed, tool, env: plan.env }) ?? {};
    const isNew = (name: string): boolean => !plan.env.some((step) => step.isLeftover && step.name === name);
    const dropped = tool ? drop(...leftovers.filter(isNew)).map((step) => ({ ...step, origin: tool.origin })) : [];
    return { ...part, env: [...dropped, ...(part.env ?? [])] };
  });
  const stage = Math.max(0, ...plan.env.map((step) => step.stage ?? 0));
  const last = parts.flatMap((part) => part.lastEnv ?? []).map((step): EnvStep => (stage ? { ...step, stage } : step));
  const files = parts
    .flatMap((part) => part.files ?? [])
    .filter(({ path }) => !plan.files.some((file) => file.path === path));
  return {
    ...plan,
    env: [...parts.flatMap((part) => part.env), ...plan.env, ...last],
    files: [...plan.files, ...files],
  };
}
