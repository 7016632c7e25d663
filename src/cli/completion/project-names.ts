import { readdirSync } from "node:fs";
import { decodeText } from "../../config/decode.ts";
import { mainFile } from "../../config/find.ts";
import { listedPackages } from "../../edit/toml/packages.ts";
import { configuredHooks } from "../../extras/git/hooks.ts";
import { readIfPresent, unlessMissing } from "../../host/files.ts";
import { readLock } from "../../nix/lock/lock-file.ts";
import { MENU_COMMAND } from "../../plan/commands.ts";
import { findTarget } from "../../plan/service-names.ts";
import { openProject, type Project } from "../../project/open.ts";
import { currentPointer, type ProjectOptions, selectProject } from "../../project/selection.ts";
import { asUserError } from "../../ui/errors.ts";

export type Candidate = [name: string, description?: string];

function named(names: readonly string[]): Candidate[] {
  return names.map((name) => [name]);
}

/** A package's programs are known only once it is built. */
function commands({ plan, selection }: Project): Candidate[] {
  const dir = readIfPresent(currentPointer(selection))?.toString();
  const programs = (dir && unlessMissing(() => readdirSync(`${dir}/bin`))) || [];
  return [
    ...plan.commands.flatMap(({ name, help, expose, package: ref }): Candidate[] => {
      const shown =
        name ??
        (dir
          ? undefined
          : /^[\w.+-]+$/
              .exec(ref?.name ?? "")?.[0]
              .split(".")
              .at(-1));
      return expose && shown ? [[shown, help]] : [];
    }),
    [MENU_COMMAND, "list the project's commands"],
    ...named(programs.filter((name) => !name.startsWith("."))),
  ];
}

function packages({ selection: { configFile, shell }, inputs }: Project): Candidate[] {
  const file = mainFile(configFile) ?? configFile;
  const text = decodeText(file, inputs.read(file) ?? Buffer.alloc(0));
  return named(listedPackages({ file, text, shell: shell?.required ? shell.name : undefined }));
}

/** A service is offered as `GROUP.SERVICE` where its own name would mean something else. */
function groupsAndServices({ config }: Project): Candidate[] {
  const groups = config.services;
  const services = groups.flatMap(({ name: group, services }) =>
    services.flatMap(({ name }): Candidate[] => {
      if (name === group && services.length === 1) return [];
      const isUnique = "service" in findTarget(groups, name);
      return [[isUnique ? name : `${group}.${name}`, `a service of ${group}`]];
    }),
  );
  return [...groups.map(({ name, description }): Candidate => [name, description]), ...services];
}

const READERS = {
  commands,
  packages,
  explainable: (project) => [...named(project.plan.env.map(({ name }) => name)), ["PATH"], ...commands(project)],
  shells: ({ config }) => named(config.shells),
  groupsAndServices,
  gitHooks: ({ config }) => named(configuredHooks(config)),
  updatable: (project) => [
    ...named(["nixpkgs", ...Object.keys(readLock(project.context.lock).sources)]),
    ...packages(project),
  ],
} satisfies Record<string, (project: Project) => Candidate[]>;

export type ProjectNames = keyof typeof READERS;

/** Reads the project's files, and runs nothing: Tab is no consent. A missing or faulty project has no names. */
export async function projectNames(kind: ProjectNames, options: ProjectOptions): Promise<Candidate[]> {
  try {
    return READERS[kind](await openProject(selectProject(options), { evaluateModules: false }));
  } catch (error) {
    if (asUserError(error)) return [];
    throw error;
  }
}
