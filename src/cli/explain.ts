import { readdirSync } from "node:fs";
import { observe } from "../explain/observe.ts";
import { type Provider, providersOf } from "../explain/program.ts";
import { type Influence, influencesOn, shownValue } from "../explain/variable.ts";
import { prepare } from "../project/prepare.ts";
import { selectProject } from "../project/selection.ts";
import { columns } from "../ui/columns.ts";
import { type Origin, UserError } from "../ui/errors.ts";
import { escapeControls, print } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import { didYouMean } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

function place(source: Origin | string): string {
  return typeof source === "string" ? source : `${displayPath(source.file)}:${source.line}`;
}

function variableReport(name: string, influences: Influence[], result: string): string {
  const steps = columns(influences.map(({ source, effect }) => [place(source), effect]));
  return `${name}, step by step:\n${steps}\n${result}`;
}

function programReport(name: string, providers: Provider[]): string {
  return providers
    .map(({ what, path, origin }, index) => {
      const lead = index === 0 ? `${name} comes from` : "it shadows the one from";
      return `${lead} ${what}${origin ? ` (${place(origin)})` : ""}\n  ${path}`;
    })
    .join("\n");
}

export const command: Subcommand = {
  usage: "VAR|PROGRAM",
  details:
    "For a variable: each step that touched it, and the result. For a program: what provides it, and what that shadows.\nIt enters the environment as `devshell run` does, so the startup steps run.",
  example: "devshell explain PATH\ndevshell explain node",
  arity: [1, 1],
  async run({ options, args: [given = ""] }) {
    const name = given.replace(/^\$/, "");
    const built = await prepare(selectProject(options));
    const isVariableName = /^[A-Za-z_]\w*$/.test(name);
    const observation = await observe(built, isVariableName ? name : undefined);
    const influences = isVariableName ? influencesOn(name, observation) : [];
    const providers = providersOf(name, observation);
    const owners = built.project.plan.commands.flatMap((owner) =>
      (owner.env ?? [])
        .filter((step) => step.name === name)
        .map(
          ({ origin }) => `the command \`${owner.name}\` has a ${name} of its own (${place(origin ?? "the config")})`,
        ),
    );
    const reports = [
      ...(influences.length > 0 ? [variableReport(name, influences, shownValue(name, observation))] : []),
      ...owners,
      ...(providers.length > 0 ? [programReport(name, providers)] : []),
    ];
    if (reports.length > 0) return print(escapeControls(reports.join("\n\n")));
    const known = [...Object.keys(observation.variables), ...readdirSync(`${built.environment.dir}/bin`)];
    throw new UserError({
      message: `the environment has no variable and no program called \`${name}\``,
      help: didYouMean(name, known, 3) ?? `\`devshell search ${name}\` looks for a package`,
    });
  },
};
