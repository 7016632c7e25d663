// What of a project goes into an image, which other people will get.

import { basename, dirname, join, relative } from "node:path";
import { foldersAboveInRepository, foldersUpFrom, mainFile } from "../config/find.ts";
import { sameContent } from "../config/inputs.ts";
import { type EnvStep, text } from "../config/model.ts";
import { planForCheckout } from "../extras/services/checkout.ts";
import { isInside, readIfPresent } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import type { Plan } from "../plan/plan.ts";
import { teammateInputs } from "../project/lock-store.ts";
import { openProject, type Project, withExtended } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { displayPath, warn } from "../ui/report.ts";

export const WORKSPACE = "/workspace";
const FIRST_PORT = 20_000;
const MAY_HOLD_VALUES = /\.(toml|jsonc?|envrc)$/;

export interface ImageProject {
  /** Its `selection.root` is its folder in the container. */
  project: Project;
  /** The folder to mount at WORKSPACE. It holds the project and those that it extends. */
  mount: string;
}

/** A file that git ignores, such as a personal .envrc, is where people keep their tokens. */
function ignoredFiles(project: Project): string[] {
  const configs = withExtended(project).map(({ documents }) => documents.toml);
  const isIgnored = (file: string): boolean =>
    !!gitOutput(dirname(file), "ls-files", "--others", "--ignored", "--exclude-standard", "--", basename(file))?.length;
  return [...project.inputs.seen].flatMap(([file, bytes]) =>
    bytes && MAY_HOLD_VALUES.test(file) && !configs.includes(file) && isIgnored(file) ? [file] : [],
  );
}

/** Opens the project as a new clone of it would be, in the container's folders. */
export async function openForImage(selection: Selection): Promise<ImageProject> {
  const here = await openProject(selection, { inputs: teammateInputs(), mayStartNix: true });
  const folders = withExtended(here).map((each) => each.selection.folder);
  const mount = foldersUpFrom(selection.folder).find((top) => folders.every((each) => isInside(top, each))) ?? "/";
  const inputs = teammateInputs();
  for (const file of ignoredFiles(here)) {
    // It counts as empty, since a file that is imported must exist.
    inputs.seen.set(file, Buffer.from(file.includes(".json") ? "{}" : ""));
    warn({
      message: `${displayPath(file)} stays out of the image, as git ignores that file`,
      help: "give its variables to the container when it starts",
    });
  }
  const placeOf = (folder: string): string => join(WORKSPACE, relative(mount, folder));
  return { project: await openProject(selection, { inputs, mayStartNix: true, placeOf }), mount };
}

/** Secrets are left out, so that the container's own variables of those names apply. */
export function imagePlan(project: Project): Plan {
  const { plan, selection } = project;
  const shared = (steps: EnvStep[]): EnvStep[] => steps.filter(({ secret }) => !secret);
  // A container has every port to itself, so none is reserved on this machine.
  const env = shared(plan.env).map((step, index): EnvStep => {
    return "takesFreePort" in step ? { kind: "set", name: step.name, value: [text(String(FIRST_PORT + index))] } : step;
  });
  const inImage: Plan = {
    ...plan,
    env,
    commands: plan.commands.map((command) => ({ ...command, env: command.env && shared(command.env) })),
    files: plan.files.map((file) => ({ ...file, variables: file.variables && shared(file.variables) })),
    linkedRoot: plan.linkedRoot && selection.root,
  };
  return planForCheckout({ ...project, plan: inImage }, inImage);
}

/**
 * Nix copies the project into its store for `src = ./.` and for a flake's `self`, with any dotenv file in it. For such
 * a copy this gives the same folder in the container, to which the image links instead.
 */
export function originalInContainer(storePath: string, { project, mount }: ImageProject): string | undefined {
  const name = basename(storePath).replace(/^\w+-/, "");
  const contentOf = (path: string): Buffer | undefined => unlessFaulty(() => readIfPresent(path));
  for (const { selection } of withExtended(project)) {
    const file = mainFile(selection.configFile) ?? selection.configFile;
    const isCopied = (top: string): boolean =>
      ["source", basename(top)].includes(name) &&
      sameContent(contentOf(file), contentOf(join(storePath, relative(top, file))));
    const top = [selection.folder, ...foldersAboveInRepository(selection.folder)].find(isCopied);
    if (top) return join(WORKSPACE, relative(mount, top));
  }
}
