import type { ExtraContext } from "../../config/extra.ts";
import { type PackageRef, text } from "../../config/model.ts";
import { nonEmptyText, option, packageSchema, table } from "../../config/schema/shapes.ts";
import { drop, inDataFolder, inEnvironment, prefix, set } from "./building-blocks.ts";
import { defineLanguage } from "./language.ts";
import { nodeProject } from "./node-project.ts";
import wrapper from "./node-wrapper.bash" with { type: "text" };

const WRAPPERS = "node-wrappers";
const OWN_PROGRAMS = ["npm", "npx", "corepack"];
const MANAGER_PROGRAMS = { yarn: ["yarn"], pnpm: ["pnpm", "pnpx"] };

interface Manager {
  ref: PackageRef;
  programs: string[];
}

/** Only the major version is taken: it decides the format of the lock file, and nixpkgs keeps one release of each. */
function packageManager(written: string, context: ExtraContext): Manager | undefined {
  const [, name, major] = /^(yarn|pnpm)(?:@(\d+)(?:[.+].*)?)?$/.exec(written) ?? [];
  if (name !== "yarn" && name !== "pnpm") {
    const help = 'write "yarn@4" or "pnpm@10", or copy `packageManager` from package.json; npm comes with Node.js';
    context.fail(["package_manager"], `\`${written}\` is no version of Yarn or pnpm`, help);
    return undefined;
  }
  // nixpkgs never kept Yarn 2. A project of that time holds its own copy, which Yarn 3 starts.
  const berry = name === "yarn" && Number(major) > 1 && `yarn-berry@${Math.max(Number(major), 3)}`;
  const wanted = berry || (name === "pnpm" && major ? `pnpm@${major}` : name);
  return { ref: context.package(wanted, "package_manager"), programs: MANAGER_PROGRAMS[name] };
}

/** A Yarn or pnpm in `packages` is tied to nixpkgs' default Node.js just the same. */
function listedManagers({ listed }: ExtraContext): string[] {
  return Object.entries(MANAGER_PROGRAMS).flatMap(([name, programs]) =>
    listed.some((one) => new RegExp(`(^|\\.)${name}(-berry)?([_@]\\d|@latest|$)`).test(one)) ? programs : [],
  );
}

export const node = defineLanguage({
  path: ["language", "node"],
  description: "Node.js, with `node_modules/.bin` on PATH and a folder in the project for global installs.",
  project: nodeProject,
  toolKey: {
    key: "package_manager",
    // The key gives only a major version. An exact one is a package, except that nixpkgs has no `yarn` after 1.
    takes: (name, value = name) =>
      /^(pnpm(@\d+)?|yarn(@1|@[2-9][\d.]*)?)$/.test(name) && value.split("@")[0] === name.split("@")[0],
    before: "",
  },
  leftovers: ["NODE_PATH", "npm_config_nodedir", "COREPACK_ROOT"],
  schema: table({
    package: option(packageSchema, "The Node.js runtime.", "nodejs"),
    package_manager: option(
      nonEmptyText,
      "Yarn or pnpm, written like `packageManager` in package.json. It runs with the project's Node.js.",
    ),
  }),
  expand(options, context) {
    const manager = options.package_manager ? packageManager(options.package_manager, context) : undefined;
    const wrapped = new Set([...OWN_PROGRAMS, ...(manager?.programs ?? []), ...listedManagers(context)]);
    const globals = inDataFolder("node");
    return {
      packages: [context.package(options.package, "package"), ...(manager ? [manager.ref] : [])],
      env: [
        ...drop("NPM_CONFIG_PREFIX", "npm_config_prefix"),
        // The wrappers make this NPM_CONFIG_PREFIX. nvm refuses to work in a shell that has that variable.
        set("DEVSHELL_NODE_PREFIX", globals),
        prefix("PATH", [text("node_modules/.bin")], inEnvironment(`.devshell/${WRAPPERS}`), [...globals, text("/bin")]),
      ],
      files: [...wrapped].map((program) => ({
        path: `${WRAPPERS}/${program}`,
        text: wrapper,
        executable: true,
      })),
    };
  },
});
