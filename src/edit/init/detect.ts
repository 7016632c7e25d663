import { type ReadFile, type VersionRule, versionLines, type WantedVersion, wantedVersion } from "./versions.ts";

/** A table to write, and the file that calls for it. */
export interface Finding {
  file: string;
  table: string;
  lines: string[];
  /** Tools that go with it, such as a package manager. */
  packages: string[];
}

interface Language extends VersionRule {
  table: string;
  markers: string[];
  /** The name before `@version`; absent where nixpkgs has only one version. */
  versioned?: string;
  options?: string[];
  /** Packages, by the file that shows their use. */
  helpers?: Record<string, string>;
  /** What the manifest says, for where no version file does. */
  manifest?(read: ReadFile): { version?: WantedVersion; packages?: string[] };
}

function packageJson(read: ReadFile): { version?: WantedVersion; packages?: string[] } {
  try {
    const { engines, packageManager } = JSON.parse(read("package.json") ?? "{}") as {
      engines?: { node?: unknown };
      packageManager?: unknown;
    };
    // A range with no upper end, such as >=18, is met by the default version.
    const [, version] = /^[\^~=]?(\d+)(\.[\dx*]+)*$/.exec(String(engines?.node)) ?? [];
    return {
      version: version ? { file: "package.json", version } : undefined,
      packages: /^(pnpm|yarn|bun)(?=@)/.exec(String(packageManager))?.slice(0, 1),
    };
  } catch {
    return {};
  }
}

const LANGUAGES: Language[] = [
  {
    table: "language.node",
    markers: ["package.json"],
    versioned: "nodejs",
    files: [".nvmrc", ".node-version"],
    tools: ["nodejs", "node"],
    series: /^v?(\d+)/,
    aliases: { "lts/gallium": "16", "lts/hydrogen": "18", "lts/iron": "20", "lts/jod": "22", "lts/krypton": "24" },
    helpers: { "pnpm-lock.yaml": "pnpm", "yarn.lock": "yarn", "bun.lock": "bun", "bun.lockb": "bun" },
    manifest: packageJson,
  },
  {
    table: "language.python",
    markers: ["pyproject.toml", "requirements.txt", "setup.py", "Pipfile"],
    versioned: "python",
    files: [".python-version"],
    tools: ["python"],
    series: /^(\d+\.\d+)/,
    options: ["venv = true"],
    helpers: { "uv.lock": "uv", "poetry.lock": "poetry", Pipfile: "pipenv" },
  },
  {
    table: "language.rust",
    markers: ["Cargo.toml"],
    files: [],
    tools: ["rust"],
    series: /^(\d+\.\d+)/,
  },
  {
    // The `go` line of go.mod is only the least version, and nixpkgs soon drops the old ones.
    table: "language.go",
    markers: ["go.mod", "go.work"],
    versioned: "go",
    files: [".go-version"],
    tools: ["golang", "go"],
    series: /^(?:go)?(\d+\.\d+)/,
  },
  {
    table: "language.ruby",
    markers: ["Gemfile"],
    versioned: "ruby",
    files: [".ruby-version"],
    tools: ["ruby"],
    series: /^(?:ruby-)?(\d+\.\d+)/,
    manifest(read) {
      const [, version] = /^\s*ruby\s+["'](\d[\d.]*)["']/m.exec(read("Gemfile") ?? "") ?? [];
      return { version: version ? { file: "Gemfile", version } : undefined };
    },
  },
];

export function findLanguages(read: ReadFile): Finding[] {
  const exists = (name: string): boolean => read(name) !== undefined;
  return LANGUAGES.flatMap((language): Finding[] => {
    const { table, markers, versioned, options = [], helpers = {} } = language;
    const stated = versionLines(language, read);
    const file = markers.find(exists) ?? stated[0]?.file;
    if (!file) return [];
    const manifest = language.manifest?.(read);
    const wanted = wantedVersion(language, [...stated, ...(manifest?.version ? [manifest.version] : [])]);
    const pin = versioned && wanted ? [`package = "${versioned}@${wanted.version}" # as in ${wanted.file}`] : [];
    const packages =
      manifest?.packages ?? Object.entries(helpers).flatMap(([name, tool]) => (exists(name) ? tool : []));
    return [{ file, table, lines: [...pin, ...options], packages }];
  });
}

export function findNixShell(read: ReadFile): Finding | undefined {
  const from = (file: string, line: string): Finding => ({ file, table: "from", lines: [line], packages: [] });
  const flake = read("flake.nix");
  // A flake that names no shell may still have one, in another file or as its default package.
  if (read("shell.nix") !== undefined && !/devShell|mkShell/.test(flake ?? ""))
    return from("shell.nix", 'file = "shell.nix"');
  return flake === undefined ? undefined : from("flake.nix", 'flake = "."');
}
