// The jobs that a config can turn on by name alone.

export type BuiltInCheck = "conflict markers" | "large files" | "private keys";

export interface ReadyMadeJob {
  packages?: string[];
  /** All files, unless given. */
  files?: string[];
  /** Also takes a file with no extension whose shebang names one of these. */
  interpreters?: string[];
  /** The command that changes nothing. */
  check?: string;
  fix?: string;
  /** Its fixes are guesses, so it makes them only with `fix = true`. */
  checksByDefault?: boolean;
  passFiles?: boolean;
  /** Needs no program. */
  builtIn?: BuiltInCheck;
}

const SHELL = { files: ["*.{sh,bash,bats}"], interpreters: ["sh", "bash", "dash", "bats"] };
const PYTHON = { packages: ["ruff"], files: ["*.{py,pyi,ipynb}"] };
const SCRIPTS = "js,jsx,mjs,cjs,ts,tsx,mts,cts";
const BIOME = "biome check --no-errors-on-unmatched --files-ignore-unknown=true";

export const READY_MADE: Record<string, ReadyMadeJob> = {
  shellcheck: { ...SHELL, packages: ["shellcheck"], check: "shellcheck" },
  shfmt: { ...SHELL, packages: ["shfmt"], check: "shfmt -d", fix: "shfmt -w" },
  nixfmt: { packages: ["nixfmt"], files: ["*.nix"], check: "nixfmt --check", fix: "nixfmt" },
  ruff: { ...PYTHON, check: "ruff check --force-exclude --no-fix", fix: "ruff check --force-exclude --fix" },
  "ruff-format": { ...PYTHON, check: "ruff format --force-exclude --diff", fix: "ruff format --force-exclude" },
  prettier: {
    packages: ["prettier"],
    files: [`*.{${SCRIPTS},vue,css,scss,less,html,json,jsonc,json5,md,mdx,yml,yaml,graphql}`],
    check: "prettier --ignore-unknown --check",
    fix: "prettier --ignore-unknown --log-level warn --write",
  },
  eslint: { packages: ["eslint"], files: [`*.{${SCRIPTS},vue}`], check: "eslint", fix: "eslint --fix" },
  biome: {
    packages: ["biome"],
    files: [`*.{${SCRIPTS},json,jsonc,css,graphql}`],
    check: BIOME,
    fix: `${BIOME} --write`,
  },
  // Only cargo knows which edition of Rust a file is written in.
  rustfmt: {
    packages: ["cargo", "rustfmt"],
    files: ["*.rs"],
    passFiles: false,
    check: "cargo fmt --all -- --check",
    fix: "cargo fmt --all --",
  },
  clippy: {
    packages: ["cargo", "clippy", "rustc"],
    files: ["*.rs", "Cargo.toml"],
    passFiles: false,
    check: "cargo clippy --workspace --all-targets -- -D warnings",
  },
  gofmt: {
    packages: ["go"],
    files: ["*.go"],
    // gofmt lists the files that it would change, and succeeds.
    check: 'found=$(gofmt -l "$@"); [[ ! $found ]] || { echo "gofmt would change: $found"; exit 1; }',
    fix: "gofmt -w",
  },
  typos: {
    packages: ["typos"],
    check: "typos --force-exclude",
    fix: "typos --force-exclude --write-changes",
    checksByDefault: true,
  },
  actionlint: { packages: ["actionlint"], files: [".github/workflows/*.{yml,yaml}"], check: "actionlint" },
  "check-merge-conflicts": { builtIn: "conflict markers" },
  "check-added-large-files": { builtIn: "large files" },
  "detect-private-keys": { builtIn: "private keys" },
};
