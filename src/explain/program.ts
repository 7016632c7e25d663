import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { baseEnvironment } from "../host/environment.ts";
import { readCachedJson } from "../host/files.ts";
import { storeName } from "../nix/run/derivation.ts";
import { storeFolder } from "../nix/run/process.ts";
import { definesMenu, MENU_COMMAND } from "../plan/commands.ts";
import type { Built } from "../project/prepare.ts";
import type { Origin } from "../ui/errors.ts";
import type { ObservedEntry } from "./observe.ts";

export interface Provider {
  what: string;
  path: string;
  origin?: Origin;
}

function isProgram(path: string): boolean {
  return Bun.which(path) !== null;
}

function packagesWith(name: string, { project, closure, environment }: Built): Provider[] {
  const members = readCachedJson<string[]>(`${dirname(environment.tree)}/members.json`) ?? [];
  return members
    .filter((member) => isProgram(`${member}/bin/${name}`))
    .map((member) => {
      const path = `${member}/bin/${name}`;
      const target = closure.installed.find((installed) => installed.path === member);
      if (!target) return { what: `the package ${storeName(member)}, which another package brings`, path };
      const found = project.plan.packages.map(closure.find).find((each) => each?.paths[0]?.path === member);
      return { what: `the package \`${target.label}\` ${found?.version ?? ""}`.trim(), path, origin: target.origin };
    });
}

function inEnvironment(name: string, built: Built): Provider[] {
  const { commands } = built.project.plan;
  const path = `${built.environment.dir}/bin/${name}`;
  const scripts = commands.filter((each) => each.name === name && each.expose && each.script !== undefined);
  return [
    ...scripts.map(({ origin }) => ({ what: "a command of the project", path, origin })),
    ...(name === MENU_COMMAND && !definesMenu(commands) ? [{ what: "devshell's menu", path }] : []),
    ...packagesWith(name, built),
  ];
}

/** All that have a program of this name, along the environment's PATH. The first one runs. */
export function providersOf(name: string, { built, variables, base }: ObservedEntry): Provider[] {
  if (name.includes("/")) return [];
  const usersOwn = baseEnvironment().PATH?.split(":") ?? [];
  const seen = new Set<string>();
  return (variables.PATH ?? "").split(":").flatMap((folder): Provider[] => {
    const path = resolve(folder, name);
    // Where /bin is a link to /usr/bin, a program does not shadow itself.
    if (!isProgram(path) || seen.has(realpathSync(dirname(path)))) return [];
    seen.add(realpathSync(dirname(path)));
    if (folder === `${built.environment.dir}/bin`) return inEnvironment(name, built);
    if (usersOwn.includes(folder)) return [{ what: "your own PATH", path }];
    if (base && dirname(dirname(folder)) === storeFolder())
      return [
        { what: `the Nix shell's ${storeName(dirname(folder))}`, path, origin: built.project.config.from?.origin },
      ];
    return [{ what: "a folder that the project adds to PATH", path }];
  });
}
