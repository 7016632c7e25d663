import { builtInSteps, resolveSteps } from "../environment/variables.ts";
import { baseEnvironment } from "../host/environment.ts";
import { statIfPresent } from "../host/files.ts";
import type { PlannedStep } from "../plan/steps.ts";
import { readDotenv } from "../project/dotenv.ts";
import type { VariableStep } from "../shell/activation.ts";
import type { Origin } from "../ui/errors.ts";
import { type ObservedEntry, shellInUse } from "./observe.ts";

export interface Influence {
  /** A line of a file, or a name for what has none. */
  source: Origin | string;
  effect: string;
}

const VERBS = { set: "sets it", unset: "removes it", prefix: "adds at the front", suffix: "adds at the end" };

function fixedText(step: VariableStep): string | undefined {
  if (step.kind === "unset") return undefined;
  const items = step.kind === "set" ? [step.value] : step.items;
  if (items.flat().some(({ kind }) => kind !== "text")) return undefined;
  const texts = items.map((parts) => parts.map((part) => (part.kind === "text" ? part.text : "")).join(""));
  return texts.join(step.kind === "set" ? "" : (step.separator ?? ":"));
}

function influenceOf(step: VariableStep, otherwise: Origin | string): Influence {
  const detail = step.origin?.text.trim() || (step.kind !== "set" && fixedText(step));
  return { source: step.origin ?? otherwise, effect: VERBS[step.kind] + (detail ? `: ${detail}` : "") };
}

/** All that touched the variable, in the order of entering. Of the dotenv files it gives lines, never values. */
export function influencesOn(name: string, { built, base, culprits }: ObservedEntry): Influence[] {
  const { project, closure, environment } = built;
  const { plan, config, selection } = project;
  const ofSteps = (steps: readonly VariableStep[], otherwise: Origin | string): Influence[] =>
    steps.filter((step) => step.name === name).map((step) => influenceOf(step, otherwise));
  const ofStartup = (steps: readonly PlannedStep[], otherwise: Origin | string): Influence[] =>
    steps
      .filter((step) => culprits.includes(step))
      .map((step) => ({ source: step.origin ?? otherwise, effect: `the startup step \`${step.name}\` changes it` }));
  const steps = resolveSteps(plan.env, closure);
  const nixShell = config.from?.origin ?? "setup_hooks";
  const builtIn = builtInSteps({
    dir: environment.dir,
    name: plan.name,
    use: shellInUse(built),
    nixpkgsPath: closure.nixpkgsPath,
    hasManuals: !!statIfPresent(`${environment.tree}/share/man`),
  });
  return [
    ...(Object.hasOwn(baseEnvironment(), name) ? [{ source: "your shell", effect: "has it before entering" }] : []),
    ...steps
      .filter((step) => step.isLeftover && step.name === name && Object.hasOwn(baseEnvironment(), name))
      .map(({ origin }) => ({
        source: origin ?? "devshell",
        effect: "removes it, as it would steer the project's tools",
      })),
    ...(base?.variables ?? [])
      .filter((step) => step.name === name)
      .map(({ kind }) => ({ source: nixShell, effect: `the Nix shell ${VERBS[kind]}` })),
    ...ofStartup(base?.startup ?? [], nixShell),
    ...ofSteps(builtIn, "devshell"),
    ...readDotenv(selection.root, environment.dotenv)
      .filter((entry) => entry.name === name)
      .map(({ origin }) => ({ source: origin, effect: VERBS.set })),
    ...ofSteps(
      steps.filter((step) => !step.isLeftover),
      "the config",
    ),
    ...ofStartup(plan.startup, "devshell"),
  ];
}

/** The result, without any hidden value that is part of it. */
export function shownValue(name: string, { variables, hidden }: ObservedEntry): string {
  if (hidden.includes(name)) return `${name} is not shown, as it holds a secret`;
  const value = variables[name];
  if (value === undefined) return `${name} is not set`;
  const secrets = hidden.flatMap((other) => variables[other] || []).sort((a, b) => b.length - a.length);
  return `${name}=${secrets.reduce((shown, secret) => shown.replaceAll(secret, "<hidden>"), value)}`;
}
