import type { Config, Step } from "../config/model.ts";
import { orderByNeeds } from "../config/order.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { suggestOrList } from "../ui/suggest.ts";

export type BuiltInStep = "motd" | "load_profiles" | "PS1";

export type PlannedStep = { name: string; origin?: Origin } & (ScriptStep | { builtIn: BuiltInStep });

interface ScriptStep {
  text: string;
  /** Present for a step that runs only after its inputs have changed, or when an output is missing. */
  files?: { inputs: string[]; outputs: string[] };
}

// numtide/devshell always has these steps, so its users' `deps` name them.
const STARTUP_NAMES = ["load_profiles", "bash_extra", "motd"];
const INTERACTIVE_NAMES = ["PS1_util", "PS1", "bash_interactive"];

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** A later step replaces an earlier one of the same name, a built-in one too. */
function ordered(
  steps: Step[],
  builtIns: { first: BuiltInStep[]; last: BuiltInStep[] },
  alsoKnown: string[],
  problems: Problem[],
): PlannedStep[] {
  const own = new Map(steps.map((step) => [step.name, step]));
  const placeholders = (names: BuiltInStep[]): BuiltInStep[] => names.filter((name) => !own.has(name));
  const names = [...placeholders(builtIns.first), ...[...own.keys()].sort(compareText), ...placeholders(builtIns.last)];
  const present = new Set(names);
  const known = new Set([...names, ...alsoKnown]);
  for (const { value, origin } of [...own.values()].flatMap(({ deps }) => deps)) {
    if (known.has(value)) continue;
    problems.push({
      message: `\`deps\` names an unknown step, \`${value}\``,
      origin,
      help: suggestOrList(value, [...known], "steps"),
    });
  }
  const order = orderByNeeds(
    names,
    (name) =>
      (own.get(name)?.deps ?? [])
        .map(({ value }) => value)
        .filter((dep) => present.has(dep))
        .sort(compareText),
    (cycle) => {
      const origin = own.get(cycle[0] ?? "")?.deps.find(({ value }) => value === cycle[1])?.origin;
      problems.push({
        message: `the steps' \`deps\` form a cycle: ${cycle.join(" → ")}`,
        origin,
        help: "remove one of these `deps`",
      });
    },
  );
  return order.flatMap((name): PlannedStep[] => {
    const step = own.get(name);
    if (!step) return [{ name, builtIn: name as BuiltInStep }];
    const { text, origin, inputs, outputs } = step;
    const files = inputs || outputs ? { inputs: inputs ?? [], outputs: outputs ?? [] } : undefined;
    return text.trim() ? [{ name, text, origin, files }] : [];
  });
}

/** The welcome comes last, unless a step depends on `motd`. */
export function planStartup({ startup, loadProfiles }: Config, problems: Problem[]): PlannedStep[] {
  return ordered(startup, { first: loadProfiles ? ["load_profiles"] : [], last: ["motd"] }, STARTUP_NAMES, problems);
}

export function planLeave({ leave }: Config, problems: Problem[]): PlannedStep[] {
  return ordered(leave, { first: [], last: [] }, [], problems);
}

/** Whether the step runs in the bash that enters, where it can change variables. */
export function runsInEntry(step: PlannedStep): boolean {
  return "text" in step ? !step.files : step.builtIn !== "motd";
}

export function planInteractive({ interactive, startup }: Config, problems: Problem[]): PlannedStep[] {
  const earlier = [...STARTUP_NAMES, ...startup.map(({ name }) => name)];
  return ordered(interactive, { first: ["PS1"], last: [] }, [...INTERACTIVE_NAMES, ...earlier], problems);
}
