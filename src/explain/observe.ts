// Enters the environment for `explain`, and notes which startup steps change a variable.

import { buildEnvironment } from "../environment/build.ts";
import type { BaseShell } from "../environment/entry-files.ts";
import { captureChanges } from "../environment/launch.ts";
import { baseEnvironment, type Variables } from "../host/environment.ts";
import { toText } from "../host/raw-names.ts";
import { type PlannedStep, runsInEntry } from "../plan/steps.ts";
import { baseShellOf } from "../project/base-shell.ts";
import { type Built, entryOf } from "../project/prepare.ts";
import { quote } from "../shell/quote.ts";
import probe from "./probe.bash" with { type: "text" };

/** What entering did. */
export interface ObservedEntry {
  built: Built;
  base?: BaseShell;
  /** All variables, as a command inside gets them. */
  variables: Variables;
  /** The startup steps that changed the watched variable. */
  culprits: PlannedStep[];
  /** The variables whose values must not be shown. */
  hidden: string[];
}

const REPORT = "DEVSHELL_EXPLAINED";

function withProbes(steps: readonly PlannedStep[], all: readonly PlannedStep[], watched: string): PlannedStep[] {
  const probing = (index: number | ""): PlannedStep => ({
    name: "explain",
    text: `_ds_watched=${quote(watched)} _ds_probed=${index}\n${probe}`,
  });
  return steps.flatMap((step) => (runsInEntry(step) ? [probing(""), step, probing(all.indexOf(step))] : [step]));
}

/** Enters once. Only running a startup step shows what it sets, so each gets a probe before and after it. */
export async function observe(built: Built, watched: string | undefined): Promise<ObservedEntry> {
  const { project, closure } = built;
  const { plan } = project;
  const base = await baseShellOf(project, closure);
  const steps = [...(base?.startup ?? []), ...plan.startup];
  const environment =
    watched && steps.some(runsInEntry)
      ? buildEnvironment({
          plan: { ...plan, startup: withProbes(plan.startup, steps, watched) },
          base: base && { ...base, startup: withProbes(base.startup, steps, watched) },
          closure,
          use: shellInUse(built),
        })
      : built.environment;
  const changes = await captureChanges({ ...entryOf(built), environment }, { needsNoSecrets: true });
  const variables = { ...baseEnvironment() };
  for (const [name, bytes] of changes.variables) {
    if (bytes === undefined) delete variables[name];
    else variables[name] = toText(bytes).replaceAll(environment.dir, built.environment.dir);
  }
  const culprits = (variables[REPORT]?.match(/\d+/g) ?? []).flatMap((index) => steps[Number(index)] ?? []);
  delete variables[REPORT];
  // The command that calls us may have secrets of its own.
  const inherited = process.env._DEVSHELL_SECRETS?.match(/\w+(?==)/g) ?? [];
  return { built, base, variables, culprits, hidden: [...environment.hidden, ...inherited] };
}

export function shellInUse({ project }: Built): string | undefined {
  return project.config.shells.find((name) => name === project.selection.shell?.name);
}
