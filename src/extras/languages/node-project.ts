// What package.json and the lock file beside it say about Node.js and its package manager.

import { leadingNumber, type ProjectFiles, type ReadFile, type Setup, type WantedTool } from "./language.ts";

type Manager = "pnpm" | "yarn" | "bun" | "npm";

const LOCK_FILES: [Manager, string][] = [
  ["pnpm", "pnpm-lock.yaml"],
  ["yarn", "yarn.lock"],
  ["bun", "bun.lock"],
  ["bun", "bun.lockb"],
  ["npm", "npm-shrinkwrap.json"],
  ["npm", "package-lock.json"],
];

/** The file may hold anything, so each field is used in a way that any JSON value survives. */
interface Manifest {
  engines?: { node?: unknown };
  volta?: { node?: unknown };
  packageManager?: unknown;
  dependencies?: object;
  devDependencies?: object;
  workspaces?: unknown;
}

function manifest(read: ReadFile): Manifest & { isDamaged?: true } {
  try {
    return JSON.parse(read("package.json") ?? "{}") ?? {};
  } catch {
    return { isDamaged: true };
  }
}

function leftOf(read: ReadFile): string[] {
  const { isDamaged, engines } = manifest(read);
  if (isDamaged) return ["the version of Node.js and the package manager, because the file is not valid JSON"];
  const hasUpperEnd = /[<^~|x-]/.test(String(engines?.node ?? "")) && !nodeVersion(read);
  const isChosen = nodeProject.versionFiles.some((file) => read(file));
  return hasUpperEnd && !isChosen ? [`the range \`${engines?.node}\` for Node.js; taking the usual nodejs`] : [];
}

function nodeVersion(read: ReadFile): string | undefined {
  const { engines, volta } = manifest(read);
  const range = String(volta?.node ?? engines?.node);
  // A range with no upper end, such as >=18, is met by the default version.
  return (/^[=v]?(\d+\.\d+\.\d+)$/.exec(range) ?? /^[\^~=]?(\d+)(\.[\dx*]+)*$/.exec(range))?.[1];
}

/** Each major version of Yarn and pnpm refuses or rewrites the lock files of the others. */
function majorOfLock(manager: Manager, lock: string): string | undefined {
  if (manager === "yarn") {
    const format = /^__metadata:\s+version: (\d+)/m.exec(lock)?.[1];
    return format && (Number(format) >= 7 ? "4" : "3");
  }
  const format = manager === "pnpm" ? /^lockfileVersion: '?(\d+)/m.exec(lock)?.[1] : undefined;
  return format === "5" ? "7" : format === "6" ? "8" : undefined;
}

function installCommand(manager: Manager, version: string | undefined): string {
  if (manager === "npm") return "npm ci";
  const isBerry = manager === "yarn" && Number.parseInt(version ?? "1", 10) > 1;
  return `${manager} install ${isBerry ? "--immutable" : "--frozen-lockfile"}`;
}

/** A missing output would run the step at every entry, so only what the manager is sure to make is named. */
function outputsOf(command: string, read: ReadFile): string[] {
  const isPlugAndPlay =
    command.includes("--immutable") && !/^nodeLinker: *["']?(node-modules|pnpm)/m.test(read(".yarnrc.yml") ?? "");
  if (isPlugAndPlay) return [".pnp.cjs"];
  const { dependencies, devDependencies, workspaces } = manifest(read);
  const hasAny = Object.keys({ ...dependencies, ...devDependencies }).length > 0 || workspaces;
  return hasAny ? ["node_modules"] : [];
}

function nodeSetup(read: ReadFile, tools: readonly WantedTool[]): Setup {
  const [, named, namedVersion] = /^(pnpm|yarn|bun|npm)@(\d[\d.]*)/.exec(String(manifest(read).packageManager)) ?? [];
  const locks = LOCK_FILES.filter(([, file]) => read(file) !== undefined);
  const listed = tools.find(({ name }) => name === "yarn" || name === "pnpm")?.name;
  const manager = (named ?? locks[0]?.[0] ?? listed ?? "npm") as Manager;
  const lock = locks.find(([its]) => its === manager)?.[1];
  const version =
    namedVersion ??
    /^\d[\d.]*/.exec(tools.find(({ name }) => name === manager)?.version ?? "")?.[0] ??
    majorOfLock(manager, (lock && read(lock)) ?? "");
  const text = installCommand(manager, version);
  const outputs = outputsOf(text, read);
  const install = lock
    ? { text, inputs: [lock], packages: ["nodejs"], ...(outputs.length > 0 && { outputs }) }
    : undefined;
  if (manager === "npm" || manager === "bun")
    return { options: {}, packages: manager === "bun" ? ["bun"] : [], install, left: leftOf(read) };
  return {
    options: { package_manager: version ? `${manager}@${version}` : manager },
    packages: [],
    install,
    covers: manager,
    left: leftOf(read),
  };
}

/** The names of the releases with long-term support, which are the even versions from 4 on. */
const LTS_NAMES = "argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton".split(" ");

function versionNumber(written: string): string | undefined {
  const index = LTS_NAMES.indexOf(written.toLowerCase().replace("lts/", ""));
  return index >= 0 ? String(4 + 2 * index) : leadingNumber(written.replace(/^v/, ""));
}

export const nodeProject: ProjectFiles = {
  tool: {
    name: "nodejs",
    pluginNames: ["node", "nodejs"],
    seriesAttribute: /^nodejs[-_](\d+)(?:_x)?$/,
    seriesLength: 1,
    versionNumber,
  },
  markers: ["package.json"],
  versionFiles: [".nvmrc", ".node-version"],
  markerVersion: nodeVersion,
  setup: nodeSetup,
};
