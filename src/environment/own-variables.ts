// Variables that only one command or service gets, such as the token of `deploy`.

import type { EnvStep, GeneratedFile } from "../config/model.ts";
import type { Variables } from "../host/environment.ts";
import type { Plan } from "../plan/plan.ts";
import { type VariableStep, variableCalls } from "../shell/activation.ts";
import { call, quote } from "../shell/quote.ts";
import { UserError } from "../ui/errors.ts";
import { commandPath, OWN_FOLDER, type Placement, plainShebang } from "./command-files.ts";
import script from "./scripts/own-variables.bash" with { type: "text" };

/** A command or service that has secrets of its own. */
export interface SecretOwner {
  /** What `export github --mask` calls it. */
  name: string;
  /** The file that sets its variables when it starts. */
  starter: string;
  /** The file that only prints them. */
  path: string;
  variables: EnvStep[];
}

export function secretOwners({ commands, services, files }: Plan): SecretOwner[] {
  const ofCommands = commands.map((command) => ({
    name: command.name ?? "",
    starter: commandPath(command),
    variables: command.env ?? [],
  }));
  const ofServices = services.flatMap((group) =>
    group.services.map(({ name, variablesFile }) => ({
      name: name === group.name ? name : `${group.name}.${name}`,
      starter: `${OWN_FOLDER}/${variablesFile}`,
      variables: files.find(({ path }) => path === variablesFile)?.variables ?? [],
    })),
  );
  return [...ofCommands, ...ofServices]
    .filter(({ variables }) => variables.some((step) => step.secret))
    .map((owner, index) => ({ ...owner, path: `${OWN_FOLDER}/own-secrets/${index}` }));
}

/** The program that a file with `variables` stands for. `GeneratedFile` says what it does. */
export function ownVariablesScript(
  file: GeneratedFile,
  steps: VariableStep[],
  { dir, bash }: Placement,
  owner: string = "",
): string {
  return [
    plainShebang(bash),
    call("source", `${dir}/${OWN_FOLDER}/library.bash`),
    `_ds_program=${quote(file.text)} _ds_secrets_of=${quote(owner)}`,
    "_devshell_own_variables() {",
    ...variableCalls(steps),
    ":",
    "}",
    script,
  ].join("\n");
}

/** `env` with the variables that the file at `path` sets. Its secrets can ask at our terminal. */
export async function withOwnVariables(path: string, env: Variables, owner: string): Promise<Variables> {
  const child = Bun.spawn([path], { env, stdin: "inherit", stdout: "pipe", stderr: "inherit" });
  const [output, code] = await Promise.all([child.stdout.text(), child.exited]);
  if (code !== 0)
    throw new UserError({ message: `the variables of ${owner} could not be set`, help: "fix the one named above" });
  // Bash reports neither our bookkeeping nor a variable whose name it could not set.
  const unseen = Object.entries(env).filter(([name]) => !/^(?!_DEVSHELL)[A-Za-z_]\w*$/.test(name));
  const seen = Array.from(output.matchAll(/(\w+)=([^\0]*)\0/g), ([, name = "", value = ""]) => [name, value]);
  return Object.fromEntries([...unseen, ...seen]);
}
