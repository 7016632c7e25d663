import { type Config, isTracked, type Step, type Tracking } from "../config/model.ts";
import { orderByNeeds } from "../config/order.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { patternProblems } from "./command-graph.ts";

export type BuiltInStep = "motd" | "load_profiles" | "PS1";

export type PlannedStep = { name: string; origin?: Origin } & (ScriptStep | { builtIn: BuiltInStep });

export interface TrackedScript extends Tracking, Pick<Step, "packages" | "inherited"> {
  /** The steps in its `deps`, and in theirs. */
  needs: string[];
}

interface ScriptStep {
  text: string;
  /** Present for a step that runs only when it is out of date. */
  tracked?: TrackedScript;
}

// numtide/devshell always has these steps, so its users' `deps` name them.
const STARTUP_NAMES = ["load_profiles", "bash_extra", "motd"];
const INTERACTIVE_NAMES = ["PS1_util", "PS1", "bash_interactive"];

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

function neededBy(step: Step, earlier: Step[]): string[] {
  const named = ({ deps }: Step): string[] => deps.flatMap(({ value, isImplied }) => (isImplied ? [] : value));
  const names = new Set(named(step));
  for (const other of earlier.toReversed()) if (names.has(other.name)) for (const name of named(other)) names.add(name);
  return [...names];
}

/** A step may install into what an earlier one made, such as a virtualenv, unless it uses only other packages. */
function trackedScript(step: Step, earlier: Step[]): TrackedScript {
  const { inputs = [], outputs = [], creates = [], variables, packages, inherited } = step;
  const filled = earlier.filter(
    (other) =>
      other.filledBy &&
      (!inherited || inherited.roots.includes(other.inherited?.root ?? "")) &&
      (packages?.some((name) => other.filledBy?.some((start) => name.startsWith(start))) ?? true),
  );
  const all = new Set([...creates, ...filled.flatMap((other) => other.creates ?? [])]);
  return { inputs, outputs, creates: [...all], variables, packages, inherited, needs: neededBy(step, earlier) };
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
  return order.flatMap((name, index): PlannedStep[] => {
    const step = own.get(name);
    if (!step) return [{ name, builtIn: name as BuiltInStep }];
    const { text, origin } = step;
    const earlier = (): Step[] => order.slice(0, index).flatMap((other) => own.get(other) ?? []);
    const tracked = isTracked(step) ? trackedScript(step, earlier()) : undefined;
    return text.trim() ? [{ name, text, origin, tracked }] : [];
  });
}

function trackingProblems(step: Step): Problem[] {
  const { name, origin, packages, variables } = step;
  if (isTracked(step) || !(packages || variables)) return patternProblems(step, origin);
  const message = `the step \`${name}\` runs at every entry, so its \`${packages ? "packages" : "variables"}\` would decide nothing`;
  return [{ message, origin, help: "give it `inputs`; a package to install belongs in `devshell.packages`" }];
}

/** The welcome comes last, unless a step depends on `motd`. */
export function planStartup({ startup, loadProfiles }: Config, problems: Problem[]): PlannedStep[] {
  problems.push(...startup.flatMap(trackingProblems));
  return ordered(startup, { first: loadProfiles ? ["load_profiles"] : [], last: ["motd"] }, STARTUP_NAMES, problems);
}

export function planLeave({ leave }: Config, problems: Problem[]): PlannedStep[] {
  return ordered(leave, { first: [], last: [] }, [], problems);
}

/** Whether the step runs in the bash that enters, where it can change variables. */
export function runsInEntry(step: PlannedStep): boolean {
  return "text" in step ? !step.tracked : step.builtIn !== "motd";
}

export function planInteractive({ interactive, startup }: Config, problems: Problem[]): PlannedStep[] {
  const earlier = [...STARTUP_NAMES, ...startup.map(({ name }) => name)];
  return ordered(interactive, { first: ["PS1"], last: [] }, [...INTERACTIVE_NAMES, ...earlier], problems);
}
