// Tools that a language's own installer puts in the data folder: `npm:`, `pipx:`, `cargo:` and `go:` in `packages`.

import { homedir } from "node:os";
import type { PlainTable } from "../../config/tree.ts";
import { toolEnvironment } from "../../host/environment.ts";
import { mergedConfig } from "../../interop/part.ts";
import { readLock } from "../../nix/lock/lock-file.ts";
import { realiseClosure } from "../../nix/packages/closure.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { compareVersions, fits, isUnreleased } from "../../nix/versions/numbering.ts";
import { quote } from "../../shell/quote.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { pinTool } from "./tool-pins.ts";

/** Both scripts get the tool as `$name`, and its version, or the start of it, as `$version`. */
interface Installer {
  /** The table that provides the first of `packages`. */
  language: string;
  packages: string[];
  /** Prints versions, of which the newest that fits is taken. */
  list: string;
  /** Puts the programs in `$folder/bin`. */
  install: string;
}

/** Go writes a `v` before a version, but not before a branch or a commit. */
const GO_VERSION = "[[ ! $version =~ ^[0-9]+($|\\.) ]] || version=v$version";

const INSTALLERS: Record<string, Installer> = {
  npm: {
    language: "node",
    packages: ["nodejs"],
    list: 'npm view --json --fetch-retries=0 "$name@${version:-latest}" version',
    install: 'npm install --global --no-fund --no-audit --prefix "$folder" "$name@$version"',
  },
  pipx: {
    language: "python",
    packages: ["python3", "uv"],
    list: 'echo "$name${version:+==$version.*}" | uv pip compile --quiet --no-deps --no-header --no-annotate --python python3 -',
    install:
      'UV_TOOL_DIR=$folder UV_TOOL_BIN_DIR=$folder/bin uv tool install --force --python python3 "$name==$version"',
  },
  cargo: {
    language: "rust",
    packages: ["cargo", "rustc"],
    list: 'cargo info --quiet --registry crates-io "$name${version:+@$version}" | grep ^version: | cut -d" " -f2',
    install: 'cargo install --locked --root "$folder" --version "=$version" "$name"',
  },
  go: {
    language: "go",
    packages: ["go"],
    // The name is that of a package, and only the module above it has versions.
    list: `${GO_VERSION}\nuntil go list -m -f "{{.Version}}" "$name@\${version:-latest}"; do [[ $name == */*/* ]] || exit; name=\${name%/*}; done`,
    install: `${GO_VERSION}\nGOBIN=$folder/bin go install "$name@$version"`,
  },
};

export interface InstalledTool {
  installer: Installer;
  prefix: string;
  name: string;
  version?: string;
}

export function parseInstalledTool(written: string, origin?: Origin): InstalledTool {
  const [, prefix = "", name, version] = /^(\w+):(@?\w[\w./-]*)(?:@v?(\w[\w.+-]*))?$/.exec(written) ?? [];
  const installer = INSTALLERS[prefix];
  if (installer && name) return { installer, prefix, name, version: version === "latest" ? undefined : version };
  const help = "write the tool's name, and if you like the start of a version, as in `npm:prettier@3`";
  throw new UserError({ message: `\`${written}\` names no tool`, origin, help });
}

export async function newestVersion(tool: InstalledTool, origin: Origin, context: NixContext): Promise<string> {
  const { installer, name, version = "" } = tool;
  const wanted = installer.packages.map((each) => ({ ref: { name: each, origin }, use: "install" as const }));
  const folders = (await realiseClosure(wanted, context)).installed.map(({ path }) => `${path}/bin`);
  const base = toolEnvironment();
  // Not in the project's folder, whose files could steer the installer before the user has seen them.
  const { stdout, stderr } = Bun.spawnSync(["bash", "-c", installer.list], {
    cwd: homedir(),
    env: { ...base, PATH: [...folders, base.PATH].join(":"), name, version },
  });
  const listed = stdout.toString().match(/(?<=^|["=v])\d+(\.\d+)+[\w.+-]*/gm) ?? [];
  const fitting = listed.filter((one) => !/^\d/.test(version) || fits(one, version)).sort(compareVersions);
  const newest = fitting.findLast((one) => !isUnreleased(one)) ?? fitting.at(-1);
  if (newest) return newest;
  throw new UserError({
    message: `${installer.packages.at(0)} finds no version ${version ? `${version} ` : ""}of \`${tool.prefix}:${name}\``,
    origin,
    detail: stderr.toString().trim().split("\n").slice(0, 4).join("\n") || undefined,
    help: "check the name and the network, then run `devshell reload`",
  });
}

/** The exact version, where it is written or locked. */
export function knownVersion(written: string, context: NixContext): string | undefined {
  const { version = "" } = parseInstalledTool(written);
  const known = /^\d+\.\d+\.\d/.test(version) ? version : readLock(context.lock).tools?.[written];
  return typeof known === "string" ? known : undefined;
}

/** The known version, or else the newest one, which is then locked. */
export async function lockedVersion(written: string, origin: Origin, context: NixContext): Promise<string> {
  const tool = parseInstalledTool(written, origin);
  return (
    knownVersion(written, context) ?? pinTool(written, origin, context, () => newestVersion(tool, origin, context))
  );
}

/**
 * The step that fills a tool's folder, and the variable that puts it on PATH. `variables` are given to `script`.
 * The failure of an optional tool does not stop the entry, and the next entry tries again.
 */
function toolConfig(
  tool: { title: string; version: string; isOptional: boolean },
  script: string,
  variables: Record<string, string>,
  packages: string[],
): PlainTable {
  const label = tool.title.replace(/[^\w.]+/g, "-");
  const folder = `$PRJ_DATA_DIR/tools/${label}-${tool.version}`;
  const warning = `echo ${quote(`devshell: ${tool.title} could not be installed, and is left out`)} >&2`;
  const text = [
    [...Object.entries(variables).map(([name, value]) => `${name}=${quote(value)}`), `folder="${folder}"`].join(" "),
    'rm -rf "$folder"',
    `(\n${script}\n) || { rm -rf "$folder"; ${tool.isOptional ? warning : "exit 1"}; }`,
  ].join("\n");
  return {
    // `+` sorts before the user's own steps, which may call the tool.
    devshell: { startup: { [`+${label}`]: { text, creates: [`${folder}/bin`], packages } } },
    env: [{ name: "PATH", prefix: `${folder}/bin` }],
  };
}

/** `isProvided` tells which of the installer's packages the project has already. */
export function installerConfig(
  { installer, prefix, name, version = "latest" }: InstalledTool,
  isOptional: boolean,
  isProvided: (name: string, language?: string) => boolean,
): PlainTable {
  const lacking = installer.packages.filter(
    (each) => !isProvided(each, each === "uv" ? undefined : installer.language),
  );
  // Native modules and virtualenvs hold for one interpreter, while a compiled program outlives its compiler.
  const packages = prefix === "npm" || prefix === "pipx" ? installer.packages.slice(0, 1) : [];
  return mergedConfig([
    { devshell: { packages: lacking.map((each) => ({ name: each, priority: 20 })) } },
    toolConfig({ title: `${prefix}:${name}`, version, isOptional }, installer.install, { name, version }, packages),
  ]);
}
