// Adds to a plan what differs from one checkout of a project to the next.

import type { Config } from "../../config/model.ts";
import { hashData } from "../../host/hash.ts";
import type { Plan } from "../../plan/plan.ts";
import { DEFINITIONS_FILE, FINGERPRINT_FILE, type Surroundings } from "./definition.ts";
import { withPorts } from "./ports.ts";

/** What this file needs of an opened project. */
interface Project {
  plan: Plan;
  config: Config;
  selection: { root: string };
  context: { lock: { read(): Buffer | undefined } };
}

/** `devshell lock` also records store paths there, which changes nothing that runs. */
function pinsOf(lock: Buffer | undefined): unknown {
  try {
    const { sources, versions } = JSON.parse(String(lock));
    return [sources, versions];
  } catch {
    return undefined;
  }
}

/** Comments and the menu reach no service, so they do not count. */
export function surroundingsFingerprint({ plan, config, context }: Project): Surroundings {
  const { packages, env, dotenv, startup, commands, files } = plan;
  const nixpkgs = [config.nixpkgs.url, config.nixpkgs.config, config.nixpkgs.overlays];
  const scripts = commands.map(({ name, script }) => [name, script]);
  const ownFiles = files.filter(({ path }) => path !== DEFINITIONS_FILE);
  const rest = hashData([packages, env, dotenv, startup, ownFiles, nixpkgs, config.from, pinsOf(context.lock.read())]);
  return {
    all: hashData([rest, scripts]),
    byCommand: commands
      .filter(({ standsAlone }) => standsAlone)
      .map(({ name = "", script }) => [name, hashData([rest, script])]),
  };
}

/** Gives the services their ports, and the fingerprint by which `services status` notices a changed config. */
export function planForCheckout(project: Project, plan: Plan): Plan {
  const env = withPorts(plan.env, project.selection.root);
  if (!plan.files.some(({ path }) => path === DEFINITIONS_FILE)) return { ...plan, env };
  return {
    ...plan,
    env,
    files: [...plan.files, { path: FINGERPRINT_FILE, text: JSON.stringify(surroundingsFingerprint(project)) }],
  };
}
