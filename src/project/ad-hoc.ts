import { Inputs } from "../config/inputs.ts";
import type { PackageRef } from "../config/model.ts";
import { packageRef } from "../config/packages.ts";
import { buildEnvironment } from "../environment/build.ts";
import type { Entry } from "../environment/launch.ts";
import { dataFolder } from "../host/folders.ts";
import { realiseClosure } from "../nix/closure.ts";
import type { NixContext } from "../nix/context.ts";
import { plainLockStore } from "../nix/pins.ts";
import { type Plan, wantedPackages, withPackages } from "../plan/plan.ts";
import { trustOf } from "../trust/state.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import { prepareAllowed } from "./allowed.ts";
import { trustNotice } from "./notices.ts";
import { cacheFirst, entryOf, prepare } from "./prepare.ts";
import { findSelection, type ProjectOptions } from "./selection.ts";

const NO_PROJECT: Plan = {
  name: "devshell",
  meta: {},
  packages: [],
  dotenv: [],
  env: [],
  commands: [],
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
  const plan = withPackages(NO_PROJECT, packages);
  return cacheFirst(userLockPath(), async (mayStartNix) => {
    const closure = await realiseClosure(wantedPackages(plan), userContext(options, mayStartNix));
    return { environment: buildEnvironment({ plan, closure }), root: process.cwd(), dotenv: [] };
  });
}

/** The entry for `-p`. Asking for a package is no consent to the project that happens to be here. */
export async function adHocEntry(names: string[], options: ProjectOptions): Promise<Entry> {
  if (names.includes("")) throw usageError("-p needs a package's name", "write -p jq");
  const packages = names.map((name) => packageRef(name));
  const selection = findSelection(options);
  if (!selection) return entryWithoutProject(packages, options);
  if (options.config !== undefined) return entryOf(await prepare(selection, { packages }));
  const trust = trustOf(selection.configFile);
  if (trust.kind === "unknown")
    inform(`${escapeControls(displayPath(selection.configFile))} is left out until you run \`devshell allow\``);
  if (trust.kind === "unknown" || trust.kind === "denied") return entryWithoutProject(packages, options);
  const { entry, withheld } = await prepareAllowed(selection, trust, { packages });
  const notice = trustNotice(trust, withheld);
  if (notice) inform(notice);
  return entry;
}
