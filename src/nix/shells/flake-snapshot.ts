// Nix calls a flake with its own `import`, where nothing can observe it. So Nix only locks and copies the flake, and
// `flakes.nix` then calls it from that snapshot, in a pure evaluation as Nix would.

import { join, relative } from "node:path";
import { baseEnvironment, currentSystem } from "../../host/environment.ts";
import { readCachedJson, readIfPresent, statIfPresent } from "../../host/files.ts";
import { type FlakeLocation, locate } from "../flake/location.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import { attributePath } from "../packages/package-name.ts";
import type { NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import { type NixResult, storeFolder } from "../run/process.ts";
import { userSettings } from "../run/user-settings.ts";
import { askNix, runOnShell, type ShellSource } from "./dev-env.ts";
import { flagsIn } from "./observed-arguments.ts";

type Locked = Record<string, unknown>;

interface Lock {
  root: string;
  nodes: Record<string, { inputs?: Record<string, string | string[]>; locked?: Locked; parent?: string[] }>;
}

export interface Snapshot {
  /** The store's copy of the flake's repository or folder. */
  copy: string;
  /** What `flake-shell.nix` takes. */
  data: { snapshot: { folder: string; locked: Locked; lock: Lock; copies: string[] }; attributes: string[][] };
  /** The inputs that the store already has, by their names in the lock. Local folders are left out. */
  stored: Map<string, string>;
  /** The lock's name for the flake's `nixpkgs` input. */
  nixpkgsNode?: string;
  /** The flake's `nixConfig`, as far as the user accepts it. */
  flags: string[];
  /** An older Nix pinned a folder of the flake by its hash, and would not see it change. */
  pinsOwnFolder: boolean;
}

const MAX_ATTEMPTS = 3;
const BASE_32 = "0123456789abcdfghijklmnpqrsvwxyz";
/** Nix takes these from a flake without asking. */
const HARMLESS_SETTING = /^(bash-prompt.*|flake-registry|commit-lock-?file-summary)$/;

/** Where Nix keeps a source with this hash. */
function sourcePath(narHash: unknown): string | undefined {
  if (typeof narHash !== "string" || !narHash.startsWith("sha256-")) return undefined;
  const hex = Buffer.from(narHash.slice("sha256-".length), "base64").toString("hex");
  const digest = Buffer.from(Bun.SHA256.hash(`source:sha256:${hex}:${storeFolder()}:source`, "hex"), "hex");
  // The digest is folded to 20 bytes, and read as a little-endian number.
  const folded = digest.reduce((sum, byte, index) => sum ^ (BigInt(byte) << BigInt(8 * (index % 20))), 0n);
  const digits = Array.from({ length: 32 }, (_, index) => BASE_32[Number((folded >> BigInt(5 * (31 - index))) & 31n)]);
  return `${storeFolder()}/${digits.join("")}-source`;
}

/** Tells `flakes.nix` where the store has the source, and which local folder it is a copy of. */
function withPlaces(locked: Locked, location?: FlakeLocation): Locked {
  const { __final, ...attributes } = locked;
  const path = sourcePath(locked.narHash);
  const local = location?.kind === "local" ? { top: location.tree, inGit: location.isGit } : undefined;
  return { ...attributes, stored: path && statIfPresent(path) && path, local };
}

function nodeAt(lock: Lock, path: readonly string[]): string | undefined {
  return path.reduce<string | undefined>((node, name) => {
    const target = node === undefined ? undefined : lock.nodes[node]?.inputs?.[name];
    return Array.isArray(target) ? nodeAt(lock, target) : target;
  }, lock.root);
}

/** The outputs that `nix develop` tries, in its order. */
function attributesOf({ installable = ".", flags }: ShellSource): string[][] {
  const chosen = flagsIn(flags).findLast(
    ([name, key]) => name === "--system" || (name === "--option" && key === "system"),
  );
  const system = chosen?.at(-1) ?? userSettings().system ?? currentSystem();
  const fragment = decodeURIComponent(parseFlakeReference(installable).fragment ?? "").replace(/\^[^"]*$/, "");
  if (fragment.startsWith(".")) return [attributePath(fragment.slice(1))];
  if (fragment === "")
    return [
      ["devShells", system, "default"],
      ["devShell", system],
      ["packages", system, "default"],
      ["defaultPackage", system],
    ];
  const path = attributePath(fragment);
  return [...["devShells", "packages", "legacyPackages"].map((output) => [output, system, ...path]), path];
}

/** Follows Nix's rule for `nixConfig`: a setting counts if it is harmless, or the user has accepted it. */
async function acceptedSettings(
  file: string,
  source: ShellSource,
  context: NixContext,
): Promise<{ flags: string[]; log: string }> {
  if (!readIfPresent(file)?.includes("nixConfig")) return { flags: [], log: "" };
  const wanted = await askNix<object>(["eval", "--file", file, "nixConfig"], { ...source, flags: [] }, context);
  const { XDG_DATA_HOME, HOME } = baseEnvironment();
  const answers = readCachedJson<Record<string, Record<string, boolean>>>(
    `${XDG_DATA_HOME || `${HOME}/.local/share`}/nix/trusted-settings.json`,
  );
  const acceptsAll =
    userSettings()["accept-flake-config"] === "true" ||
    flagsIn(source.flags).some((flag) => /^--(option )?accept-flake-config( true)?$/.test(flag.join(" ")));
  const settings = Object.entries(wanted ?? {})
    .filter(([name]) => !HARMLESS_SETTING.test(name))
    .map(([name, given]) => ({ name, value: [given].flat().join(" ") }));
  const accepted = settings.filter(({ name, value }) => acceptsAll || answers?.[name]?.[value] === true);
  const ignored = settings.filter((setting) => !accepted.includes(setting));
  return {
    flags: accepted.flatMap(({ name, value }) => ["--option", name, value]),
    log: ignored
      .map(({ name }) => `warning: ignoring the flake's setting '${name}'; --accept-flake-config accepts it\n`)
      .join(""),
  };
}

/**
 * Nix 2.35 hashes a flake without storing it, and Determinate Nix does not tell the hash, which this adds to `locked`.
 * False if the source is still missing, as when a file was saved meanwhile.
 */
async function store(locked: Locked, reference: string, source: ShellSource, context: NixContext): Promise<boolean> {
  if (withPlaces(locked).stored) return true;
  const answer = await askNix<{ hash?: string }>(["flake", "prefetch", reference], { ...source, flags: [] }, context);
  locked.narHash ??= answer?.hash;
  return !!withPlaces(locked).stored;
}

/** There is no snapshot where Nix failed, or would not put every local source in the store. */
export async function takeSnapshot(
  source: ShellSource,
  context: NixContext,
  attempt = 1,
): Promise<NixResult & { snapshot?: Snapshot }> {
  const { location, cwd, flags } = source;
  const installable = parseFlakeReference(source.installable ?? ".").source;
  const result = await runOnShell(["flake", "metadata", "--json"], { ...source, installable }, context);
  if (!result.ok) return result;
  const { locked = {}, locks, url } = parseNixJson<{ locked?: Locked; locks: Lock; url?: string }>(result.stdout);
  const overridden = flagsIn(flags).flatMap(([name, input = "", reference = ""]) =>
    name === "--override-input" ? [{ node: nodeAt(locks, input.split("/")) ?? "", reference }] : [],
  );
  const overrides = new Map(overridden.map(({ node, reference }) => [node, locate(reference, cwd)]));
  const stored = await Promise.all([
    store(locked, url ?? installable, source, context),
    ...overridden.map(({ node, reference }) => {
      const pin = overrides.get(node)?.kind === "local" && locks.nodes[node]?.locked;
      return !pin || store(pin, reference, source, context);
    }),
  ]);
  if (stored.includes(false)) {
    if (attempt === MAX_ATTEMPTS || !locked.narHash) return result;
    const again = await takeSnapshot({ ...source, onceFlags: [] }, context, attempt + 1);
    return { ...again, log: result.log + again.log };
  }
  const nodes = Object.entries(locks.nodes).map(([name, node]): [string, Lock["nodes"][string]] => [
    name,
    { ...node, locked: node.locked && withPlaces(node.locked, overrides.get(name)), ...{ original: undefined } },
  ]);
  const root = withPlaces(locked, location);
  const copy = String(root.stored);
  const folder = location?.kind === "local" ? relative(location.tree, location.folder) : String(locked.dir ?? "");
  const lock = { root: locks.root, nodes: Object.fromEntries(nodes) };
  const settings = await acceptedSettings(join(copy, folder, "flake.nix"), source, context);
  const snapshot: Snapshot = {
    copy,
    data: {
      snapshot: { folder, locked: root, lock, copies: root.local ? [copy] : [] },
      attributes: attributesOf(source),
    },
    stored: new Map(
      nodes.flatMap(([name, { locked }]) =>
        typeof locked?.stored === "string" && !locked.local ? [[name, locked.stored] as const] : [],
      ),
    ),
    nixpkgsNode: nodeAt(locks, ["nixpkgs"]),
    flags: settings.flags,
    pinsOwnFolder: nodes.some(([, { locked }]) => locked?.narHash && /^[^/]/.test(String(locked.path ?? "/"))),
  };
  return { ...result, log: result.log + settings.log, snapshot };
}
