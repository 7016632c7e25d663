// Adds to a plan what differs from one checkout of a project to the next.

import { type Config, jsonWithoutOrigins } from "../../config/model.ts";
import { hashData } from "../../host/hash.ts";
import { KEEP_STATE } from "../../host/process/kept-state.ts";
import type { Plan } from "../../plan/plan.ts";
import { BUILD_ID } from "../../version.ts";
import { DEFINITIONS_FILE, type Definitions, LAUNCHER_FILE, type Surroundings } from "./definition.ts";
import { withPorts } from "./ports.ts";
import { withSocketFolders } from "./sockets.ts";

/** What this file needs of an opened project. */
interface Project {
  plan: Plan;
  config: Config;
  selection: { root: string; shell?: { name: string } };
  context: { lock: { read(): Buffer | undefined } };
  extended?: Project;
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

/** Every key of the plan counts, but for those that are named here and reach no service. */
export function surroundingsOf({ plan, config, context }: Project): Surroundings {
  const { meta, menuWidth, motd, interactive, leave, aliases, services, commands, files, ...reaching } = plan;
  const { url, config: settings, overlays } = config.nixpkgs;
  // The type checker asks here for a key of the config that the plan lacks. `null` stands for one that reaches no service.
  const beyondPlan: Record<Exclude<keyof Config, keyof Plan>, unknown> = {
    nixpkgs: [url, settings, overlays],
    from: config.from,
    setupHooks: config.setupHooks,
    loadProfiles: config.loadProfiles,
    dotenvFiles: null,
    extras: null,
    menu: null,
    nix: null,
    reload: null,
    shells: null,
    warnings: null,
    watch: null,
  };
  const { own = [], shared = [] } = Object.groupBy(files, ({ path }) =>
    path.startsWith("services/") ? "own" : "shared",
  );
  const rest = hashData(jsonWithoutOrigins([reaching, shared, beyondPlan, pinsOf(context.lock.read())]));
  const scripts = commands.flatMap(({ name, script, cwd, unlisted, standsAlone }) =>
    script === undefined || (unlisted && !standsAlone) ? [] : [[name, script, cwd]],
  );
  return {
    all: hashData([rest, scripts]),
    byCommand: commands
      .filter(({ standsAlone }) => standsAlone)
      .map(({ name = "", script }) => [name, hashData([rest, script])]),
    byVariablesFile: Object.fromEntries(own.map((file) => [file.path, hashData(jsonWithoutOrigins(file))])),
  };
}

export function projectsAbove({ extended }: Project): Definitions["extended"] {
  if (!extended) return [];
  const { root, shell } = extended.selection;
  return [{ root, use: extended.config.shells.find((name) => name === shell?.name) }, ...projectsAbove(extended)];
}

/** Gives the services their ports and sockets, and stores them for `devshell services`. */
export function planForCheckout(project: Project, plan: Plan): Plan {
  const { config, selection } = project;
  if (config.services.length === 0) return plan;
  const definitions: Definitions = {
    build: BUILD_ID,
    groups: plan.services,
    extended: projectsAbove(project),
    inherited: config.services
      .filter(({ root }) => root !== undefined)
      .map((group) => ({ ...group, services: group.services.map(({ key, name }) => ({ key, name })) })),
    surroundings: surroundingsOf(project),
  };
  return {
    ...plan,
    env: withSocketFolders(withPorts(plan.env, selection.root), selection.root),
    files: [
      ...plan.files,
      { path: DEFINITIONS_FILE, text: JSON.stringify(definitions) },
      { path: LAUNCHER_FILE, text: `${KEEP_STATE}exec "$DEVSHELL_DIR/.devshell/self" services "$@"`, executable: true },
    ],
  };
}
