import { afterAll, onTestFinished } from "bun:test";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { killProcessesOf } from "./leftovers.ts";
import { BINARY, HOST_PATH, PKGS } from "./paths.ts";
import { Background, type Env, type Launch, type Result, type RunOptions, runToEnd } from "./process.ts";
import { SHELLS, type Shell, Terminal, type TerminalOptions } from "./terminal.ts";

/** Paths are relative to the project, or start with `~/` or `/`. A file that starts with `#!` is executable. */
export type Files = Record<string, string | Uint8Array>;

export interface SandboxOptions {
  /** Name the project's folder AWKWARD_NAME. */
  awkward?: boolean;
  /** Run everything as an ordinary user, also when the suite runs as root. */
  user?: boolean;
  /** Keep the sandbox until the end of the file or `describe` block that creates it. */
  shared?: boolean;
}

export const AWKWARD_NAME = `it's a "café" $HOME *`;

const NOBODY = 65534;
const NIX_PROGRAMS = "nix nix-build nix-collect-garbage nix-env nix-instantiate nix-prefetch-url nix-shell nix-store";
const RC_FILES: Record<Shell, string> = { bash: "~/.bashrc", zsh: "~/.zshrc", fish: "~/.config/fish/config.fish" };
const BASHRC_START = "PS1='$ '\n";

/** Nothing listens on the discard port, so a request that would leave this machine fails at once. */
const NO_WAY_OUT: Env = Object.fromEntries(
  Object.entries({
    http_proxy: "http://127.0.0.1:9",
    https_proxy: "http://127.0.0.1:9",
    all_proxy: "http://127.0.0.1:9",
    no_proxy: "127.0.0.1,localhost,::1",
  }).flatMap(([name, value]) => [name, name.toUpperCase()].map((spelling) => [spelling, value])),
);

function rcTemplate(name: string): string {
  return fs.readFileSync(join(import.meta.dir, "rc", name), "utf8");
}

function quote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export function sandbox(files: Files = {}, options: SandboxOptions = {}): Sandbox {
  const box = new Sandbox(options);
  (options.shared ? afterAll : onTestFinished)(() => box.remove());
  box.write(files);
  return box;
}

export class Sandbox {
  readonly root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "devshell-")));
  readonly home = join(this.root, "home");
  readonly store = join(this.root, "nix/store");
  /** First on PATH: `devshell` and the wrappers around Nix. */
  readonly bin = join(this.root, "bin");
  readonly project: string;
  /** The environment of every program started from now on. */
  readonly env: Env;
  private readonly owner?: { uid: number; gid: number };
  private readonly nixLog = join(this.root, "nix-calls");
  private readonly cleanups: (() => unknown)[] = [];
  private nixCallsSeen = 0;

  constructor(options: SandboxOptions) {
    if (!fs.existsSync(BINARY)) throw new Error(`${BINARY} is missing: run scripts/build`);
    if (options.user && process.getuid?.() === 0) this.owner = { uid: NOBODY, gid: NOBODY };
    this.project = join(this.root, options.awkward ? AWKWARD_NAME : "project");
    this.own(this.root);
    fs.chmodSync(this.root, 0o755);
    this.env = {
      HOME: this.home,
      USER: this.owner ? "nobody" : (process.env.USER ?? "tester"),
      PATH: [this.bin, ...HOST_PATH].join(":"),
      SHELL: Bun.which("bash") ?? undefined,
      LANG: "C.UTF-8",
      TMPDIR: this.mkdir("../tmp"),
      XDG_CACHE_HOME: join(this.home, ".cache"),
      XDG_CONFIG_HOME: join(this.home, ".config"),
      XDG_DATA_HOME: join(this.home, ".local/share"),
      XDG_STATE_HOME: join(this.home, ".local/state"),
      GIT_CONFIG_NOSYSTEM: "1",
      GIT_AUTHOR_NAME: "Test",
      GIT_AUTHOR_EMAIL: "test@example.invalid",
      GIT_COMMITTER_NAME: "Test",
      GIT_COMMITTER_EMAIL: "test@example.invalid",
      // Another user may be unable to read the checkout.
      DEVSHELL_NIXPKGS: this.owner ? this.copyPkgs("../pkgs") : PKGS,
      ...NO_WAY_OUT,
      ...this.setUpNix(),
    };
    (this.owner ? fs.copyFileSync : fs.symlinkSync)(BINARY, join(this.bin, "devshell"));
    this.mkdir(".");
    this.setUpShells();
  }

  path(path = "."): string {
    return path.startsWith("~/") ? join(this.home, path.slice(2)) : resolve(this.project, path);
  }

  mkdir(path: string): string {
    const folder = this.path(path);
    if (!fs.existsSync(folder)) {
      this.mkdir(dirname(folder));
      fs.mkdirSync(folder);
      this.own(folder);
    }
    return folder;
  }

  write(files: Files): void;
  write(path: string, content: string | Uint8Array): void;
  write(target: Files | string, text: string | Uint8Array = ""): void {
    for (const [path, content] of Object.entries(typeof target === "string" ? { [target]: text } : target)) {
      const file = this.path(path);
      this.mkdir(dirname(file));
      fs.writeFileSync(file, content);
      if (typeof content === "string" && content.startsWith("#!")) fs.chmodSync(file, 0o755);
      this.own(file);
    }
  }

  append(path: string, text: string): void {
    this.write(path, (this.exists(path) ? this.read(path) : "") + text);
  }

  read(path: string): string {
    return fs.readFileSync(this.path(path), "utf8");
  }

  exists(path: string): boolean {
    return fs.existsSync(this.path(path));
  }

  /** Deletes a file or folder, read-only store paths too. */
  delete(path: string): void {
    const target = this.path(path);
    if (fs.lstatSync(target, { throwIfNoEntry: false })?.isDirectory()) Bun.spawnSync(["chmod", "-R", "u+rwx", target]);
    fs.rmSync(target, { recursive: true, force: true, maxRetries: 5 });
  }

  /** `devshell("run", "hello")`, with options as an optional last argument. */
  devshell(...args: string[] | [...string[], RunOptions]): Result {
    const words = args.filter((arg) => typeof arg === "string");
    const options = args.find((arg) => typeof arg !== "string");
    return this.run([join(this.bin, "devshell"), ...words], options);
  }

  run(argv: string[], options: RunOptions = {}): Result {
    return runToEnd(argv, this.launch(options), options.stdin);
  }

  bash(line: string, options: RunOptions = {}): Result {
    return this.run([Bun.which("bash") ?? "bash", "--norc", "-c", line], options);
  }

  /** Runs a step that must succeed, and gives its stdout without the last newline. */
  must(argv: string[], options: RunOptions = {}): string {
    const { stdout, stderr, code } = this.run(argv, options);
    if (code !== 0) throw new Error(`${argv.join(" ")} failed with ${code}:\n${stdout}${stderr}`);
    return stdout.replace(/\n$/, "");
  }

  start(argv: string[], options: RunOptions = {}): Background {
    const job = new Background(argv, this.launch(options), options.stdin);
    this.onCleanup(() => job.killGroup());
    return job;
  }

  async terminal(program: Shell | string[], options: TerminalOptions = {}): Promise<Terminal> {
    const shell = typeof program === "string" ? program : (options.shell ?? "bash");
    const rc = typeof options.rc === "string" ? { [shell]: options.rc } : (options.rc ?? {});
    for (const name of SHELLS) {
      if (rc[name] !== undefined) this.write(RC_FILES[name], `${name === "bash" ? BASHRC_START : ""}${rc[name]}\n`);
    }
    const env = { TERM: "xterm-256color", SHELL: Bun.which(shell) ?? shell, ...options.env };
    const terminal = new Terminal(
      typeof program === "string" ? [program, "-i"] : program,
      this.launch({ ...options, env }),
      options.columns ?? 200,
      options.trace ? join(this.root, `trace-${this.cleanups.length}`) : undefined,
    );
    this.onCleanup(() => terminal.close());
    if (options.prompt !== false) terminal.greeting = await terminal.finish();
    return terminal;
  }

  /** The Nix command lines run since the last call, without the probe that each Nix passes once. */
  nixCalls(): string[] {
    const calls = this.read(this.nixLog).split("\0").slice(this.nixCallsSeen, -1);
    this.nixCallsSeen += calls.length;
    return calls.filter((call) => !call.includes('"/probe.nix"'));
  }

  /** A value for PATH that has every program but those that match. */
  pathWithout(unwanted: RegExp): string {
    const folder = fs.mkdtempSync(join(this.root, "path-"));
    fs.chmodSync(folder, 0o755);
    const programs = new Map(
      [this.bin, ...HOST_PATH].reverse().flatMap((from) => fs.readdirSync(from).map((name) => [name, from] as const)),
    );
    for (const [name, from] of programs) {
      if (!unwanted.test(name)) fs.symlinkSync(join(from, name), join(folder, name));
    }
    return folder;
  }

  /** Commits everything in a folder, making it a repository first if need be. Gives the commit's hash. */
  commit(folder = "."): string {
    const cwd = this.mkdir(folder);
    if (!this.exists(join(cwd, ".git"))) this.must(["git", "init", "-q", "-b", "main"], { cwd });
    this.must(["git", "add", "-A"], { cwd });
    this.must(["git", "-c", "core.hooksPath=/dev/null", "commit", "-q", "--allow-empty", "-m", "Change"], { cwd });
    return this.must(["git", "rev-parse", "HEAD"], { cwd });
  }

  /** Copies the package set, with more overlay files if given, and gives the copy's path. */
  copyPkgs(folder = "../nixpkgs", overlays: Files = {}): string {
    const path = this.path(folder);
    for (const file of new Bun.Glob("**").scanSync(PKGS)) this.write(join(path, file), this.read(join(PKGS, file)));
    for (const [file, text] of Object.entries(overlays)) this.write(join(path, file), text);
    return path;
  }

  /** The package set as a git repository and flake. */
  pkgsRepo(folder = "../nixpkgs", overlays: Files = {}): { path: string; url: string; rev: string } {
    const path = this.copyPkgs(folder, overlays);
    return { path, url: `git+file://${path}`, rev: this.commit(path) };
  }

  /** Runs before the sandbox is deleted, last registered first: the place to stop a daemon. */
  onCleanup(action: () => unknown): void {
    this.cleanups.unshift(action);
  }

  async remove(): Promise<void> {
    for (const action of this.cleanups) await action();
    await killProcessesOf(this.root);
    if (process.env.DEVSHELL_TEST_KEEP) console.error(`kept ${this.root}`);
    else this.delete(this.root);
  }

  private own(path: string): void {
    if (this.owner) fs.chownSync(path, this.owner.uid, this.owner.gid);
  }

  private launch(options: RunOptions): Launch {
    const cwd = this.path(options.cwd);
    const entries = Object.entries({ ...this.env, PWD: cwd, ...options.env });
    const env = Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== undefined));
    return { cwd, env, ...this.owner };
  }

  private setUpNix(): Env {
    const nix = dirname(this.store);
    const variables = {
      NIX_STORE_DIR: this.store,
      NIX_STATE_DIR: join(nix, "var"),
      NIX_LOG_DIR: join(nix, "log"),
      NIX_CONF_DIR: join(nix, "etc"),
    };
    const ownSettings = process.env.DEVSHELL_TEST_NIX_CONF ?? "";
    this.write({
      [this.nixLog]: "",
      [join(nix, "etc/registry.json")]: '{"version":2,"flakes":[]}',
      [join(nix, "etc/nix.conf")]:
        `${rcTemplate("nix.conf")}${ownSettings}\nflake-registry = ${join(nix, "etc/registry.json")}\n`,
    });
    // The wrappers repeat the variables, so that Nix keeps to the private store under `--pure` too.
    const defaults = Object.entries(variables).map(([name, value]) => `export ${name}="\${${name}:-${value}}"\n`);
    this.mkdir(this.bin);
    for (const program of NIX_PROGRAMS.split(" ")) {
      const real = Bun.which(program);
      if (!real) continue;
      const log = `printf '%s\\0' "${program} $*" >>${quote(this.nixLog)}\n`;
      this.write(join(this.bin, program), `#!/bin/sh\n${defaults.join("")}${log}exec ${quote(real)} "$@"\n`);
    }
    // New versions of Nix heed `flake-registry` only while flakes are on, so nix.conf turns them on. NIX_CONFIG is
    // read later and turns them off again: devshell must ask for them itself.
    return { ...variables, NIX_CONFIG: "experimental-features =" };
  }

  private setUpShells(): void {
    this.write({
      "~/.inputrc": rcTemplate("inputrc"),
      "~/.bashrc": BASHRC_START,
      "~/.zshenv": rcTemplate("zshenv"),
      "~/.zshrc": "",
      "~/.config/fish/conf.d/marks.fish": rcTemplate("marks.fish"),
    });
    // Without these, fish starts a job that reads every man page.
    this.mkdir("~/.local/share/fish/generated_completions");
    this.mkdir("~/.cache/fish/generated_completions");
  }
}
