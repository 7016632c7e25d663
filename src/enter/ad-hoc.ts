import { isBare } from "../config/find.ts";
import { Inputs, NotAllowedError } from "../config/inputs.ts";
import type { PackageRef } from "../config/model.ts";
import { packageRef } from "../config/packages.ts";
import { buildEnvironment } from "../environment/build.ts";
import type { Entry } from "../environment/launch.ts";
import { withListedPackages } from "../extras/languages/listed-packages.ts";
import { dataFolder } from "../host/folders.ts";
import { type Lock, readLock, writeLock } from "../nix/lock/lock-file.ts";
import { plainLockStore } from "../nix/lock/pins.ts";
import { realiseClosure } from "../nix/packages/closure.ts";
import { movableSources, readsProjectFiles } from "../nix/packages/package-set.ts";
import type { NixContext } from "../nix/run/context.ts";
import { type Plan, wantedPackages, withPackages } from "../plan/plan.ts";
import { prepareAllowed, withAllowedNames } from "../project/allowed.ts";
import { trustNotice } from "../project/notices.ts";
import type { Project } from "../project/open.ts";
import { cacheFirst, entryOf, type PrepareOptions, prepare } from "../project/prepare.ts";
import { findSelection, type ProjectOptions, type Selection } from "../project/selection.ts";
import { namesUpstream } from "../project/tools/wishes.ts";
import { requireCheckedInputs } from "../trust/in-force.ts";
import { trustOf } from "../trust/state.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";

const NO_PROJECT: Plan = {
  name: "devshell",
  meta: {},
  packages: [],
  dotenv: [],
  env: [],
  commands: [],
  services: [],
  menuWidth: 75,
  motd: [],
  startup: [],
  interactive: [{ name: "PS1", builtIn: "PS1" }],
  files: [],
};

/** The user's own pins, for packages outside any project. */
export function userLockPath(): string {
  return `${dataFolder()}/user.lock`;
}

/** The context outside any project. */
export function userContext({ offline, locked, refresh }: ProjectOptions, mayStartNix: boolean): NixContext {
  return {
    offline,
    locked,
    refresh,
    mayStartNix,
    nixpkgs: { config: {}, overlays: [] },
    nix: { substituters: [], trustedPublicKeys: [] },
    inputs: new Inputs(),
    lock: plainLockStore(userLockPath()),
    watchHash: () => "",
  };
}

function entryWithoutProject(packages: PackageRef[], options: ProjectOptions): Promise<Entry> {
  const plan = withListedPackages(withPackages(NO_PROJECT, packages));
  return cacheFirst(userLockPath(), async (mayStartNix) => {
    const context = userContext(options, mayStartNix);
    if (readsProjectFiles(packages, context)) requireCheckedInputs(context.inputs);
    const closure = await realiseClosure(wantedPackages(plan), context);
    return { environment: buildEnvironment({ plan, closure }), root: process.cwd(), dotenv: [] };
  });
}

/** Keeps the pins of flakes that only `-p` names out of the project's lock, and in the user's. */
function keepPinsApart({ context, plan }: Project, packages: PackageRef[]): void {
  const urlsOf = (refs: PackageRef[]): string[] => movableSources(refs, context).map(({ url }) => url);
  const projects = urlsOf([...wantedPackages(plan).map(({ ref }) => ref), { name: "bashInteractive" }]);
  const apart = urlsOf(packages).filter((url) => !projects.includes(url));
  if (apart.length === 0) return;
  const [project, user] = [context.lock, plainLockStore(userLockPath())];
  const select = ({ sources }: Lock, isApart: boolean): Lock["sources"] =>
    Object.fromEntries(Object.entries(sources).filter(([url]) => apart.includes(url) === isApart));
  context.lock = {
    path: project.path,
    read() {
      const lock = readLock(project);
      return Buffer.from(JSON.stringify({ ...lock, sources: { ...select(readLock(user), true), ...lock.sources } }));
    },
    write(text) {
      const written = JSON.parse(text) as Lock;
      for (const [store, isApart] of [
        [project, false],
        [user, true],
      ] as const) {
        const lock = readLock(store);
        const sources = { ...select(written, isApart), ...lock.sources };
        if (Object.keys(sources).length > Object.keys(lock.sources).length) writeLock(store, { ...lock, sources });
      }
    },
  };
}

/** Another user's config above this folder is refused, and is no reason to refuse the packages too. */
function projectHere(options: ProjectOptions): Selection | undefined {
  try {
    return findSelection(options);
  } catch (error) {
    if (error instanceof UserError && options.config === undefined && options.prjRoot === undefined) return undefined;
    throw error;
  }
}

/** Undefined where no allowed version of the project can be built. */
async function allowedEntry(selection: Selection, adding: PrepareOptions): Promise<Entry | undefined> {
  const trust = trustOf(selection.configFile);
  try {
    const { entry, withheld } = await prepareAllowed(selection, trust, adding);
    const notice = trustNotice(selection, trust, withheld);
    if (notice) inform(notice);
    return entry;
  } catch (error) {
    if (!(error instanceof NotAllowedError)) throw error;
    // The user typed a file that the allowed version does not know, and all that it does know is unchanged.
    if (trust.kind === "allowed") return withAllowedNames(entryOf(await prepare(selection, adding)), trust).entry;
    // A folder with only a flake.nix or shell.nix has never asked to be a project.
    if (trust.kind !== "denied" && !isBare(selection.configFile))
      inform(`${escapeControls(displayPath(selection.configFile))} is left out until you run \`devshell allow\``);
    return undefined;
  }
}

/** The entry for `-p`. Asking for a package is no consent to the project that happens to be here. */
export async function adHocEntry(names: string[], options: ProjectOptions): Promise<Entry> {
  if (names.includes("")) throw usageError("-p needs a package's name", "write -p jq");
  const installed = names.find(namesUpstream);
  if (installed)
    throw usageError(
      `-p cannot take \`${installed}\`, which is installed in a project`,
      `run \`devshell add ${installed}\``,
    );
  const packages = names.map((name) => packageRef(name));
  const selection = projectHere(options);
  if (!selection) return entryWithoutProject(packages, options);
  const adding: PrepareOptions = { packages, onProject: (project) => keepPinsApart(project, packages) };
  if (options.config !== undefined) return entryOf(await prepare(selection, adding));
  return (await allowedEntry(selection, adding)) ?? entryWithoutProject(packages, options);
}
