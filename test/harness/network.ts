// A network on loopback for one sandbox: GitHub, a binary cache and any other page, each of which can fail.
import { generateKeyPairSync } from "node:crypto";
import { renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import {
  CACHE_HOST,
  CACHE_KEY_NAME,
  type Fault,
  type FaultRule,
  type LoggedRequest,
  type StandIns,
  type State,
} from "./network/state.ts";
import type { Sandbox } from "./sandbox.ts";

export { CACHE_HOST, FAULTS, type Fault, type LoggedRequest } from "./network/state.ts";

export const CACHE_URL = `https://${CACHE_HOST}`;

/** The hosts that the certificate is good for. */
const HOSTS = [
  "releases.hashicorp.com",
  "github.com",
  "*.github.com",
  "*.githubusercontent.com",
  "nixos.org",
  "*.nixos.org",
  "*.example.test",
];
const FIRST_DATE = Date.parse("2026-01-01T12:00:00Z");
const DAY_MS = 86_400_000;

export interface NetworkOptions {
  /** Make the binary cache Nix's substituter. */
  cache?: boolean;
  /** Let Nix try a failed download again, as it does by default. That takes seconds. */
  retries?: boolean;
}

export interface Revision {
  /** Defaults to the repository's first branch, or `main`. The first branch is also `HEAD`. */
  branch?: string;
  /** Defaults to a day after the last revision. */
  date?: string;
  /** A file to leave out, which makes another revision of a folder that must not be changed. */
  without?: string;
}

/** Starts the server, and sends all of the sandbox's HTTP and HTTPS to it. */
export async function network(box: Sandbox, options: NetworkOptions = {}): Promise<Network> {
  const world = new Network(box, options);
  const server = Bun.spawn([process.execPath, join(import.meta.dir, "network/server.ts"), world.folder], {
    stdin: "pipe",
    stdout: "pipe",
    stderr: "inherit",
  });
  box.onCleanup(() => {
    server.kill("SIGKILL");
    return server.exited;
  });
  const { value } = await server.stdout.getReader().read();
  if (!value) throw new Error("the test network did not start");
  const proxy = `http://127.0.0.1:${Number(Buffer.from(value))}`;
  const certificate = join(world.folder, "trusted.crt");
  for (const name of ["http_proxy", "https_proxy", "all_proxy"]) box.env[name] = box.env[name.toUpperCase()] = proxy;
  for (const name of ["NIX_SSL_CERT_FILE", "SSL_CERT_FILE", "GIT_SSL_CAINFO", "NODE_EXTRA_CA_CERTS"])
    box.env[name] = certificate;
  return world;
}

export class Network {
  readonly folder: string;
  /** For `trusted-public-keys`. */
  readonly cacheKey: string;
  private readonly state: State;
  private requestsSeen = 0;
  private revisions = 0;
  private serial = 0;

  constructor(
    private readonly box: Sandbox,
    options: NetworkOptions,
  ) {
    this.folder = box.mkdir("../network");
    this.state = { store: box.store, repositories: {}, tokens: [], pages: {}, faults: [] };
    this.save();
    box.write(join(this.folder, "requests"), "");
    for (const name of ["trusted", "untrusted"]) this.makeCertificate(name);
    this.cacheKey = this.makeCacheKey();
    const settings = [
      ...(options.cache ? [`substituters = ${CACHE_URL}`, `trusted-public-keys = ${this.cacheKey}`] : []),
      ...(options.retries ? [] : ["download-attempts = 1"]),
    ];
    box.append("../nix/etc/nix.conf", `${settings.join("\n")}\n`);
  }

  /** Makes the folder's present content the newest commit of a branch of `owner/repo`, and gives its hash. */
  publish(name: string, folder: string, { branch, date, without }: Revision = {}): string {
    const repository = this.state.repositories[name.toLowerCase()] ?? { refs: {}, dates: {} };
    this.state.repositories[name.toLowerCase()] = repository;
    const rev = Bun.SHA1.hash(`${name} ${this.revisions}`, "hex");
    const time = new Date(date ?? FIRST_DATE + DAY_MS * this.revisions);
    this.revisions++;
    this.pack(folder, join(this.folder, `${rev}.tar.gz`), time, without);
    const first = Object.keys(repository.refs)[0] ?? branch ?? "main";
    repository.dates[rev] = time.toISOString();
    repository.refs[branch ?? first] = rev;
    repository.refs.HEAD = repository.refs[first] ?? rev;
    this.save();
    return rev;
  }

  moveBranch(name: string, branch: string, rev: string): void {
    Object.assign(this.state.repositories[name.toLowerCase()]?.refs ?? {}, { [branch]: rev });
    this.save();
  }

  /** Publishes a package set where devshell looks by default, and stops overriding that. */
  publishNixpkgs(folder = this.box.copyPkgs(), revision: Revision = {}): string {
    this.box.env.DEVSHELL_NIXPKGS = undefined;
    return this.publish("NixOS/nixpkgs", folder, { branch: "nixpkgs-unstable", ...revision });
  }

  /** GitHub answers 401 to any other token. */
  acceptToken(token: string): void {
    this.state.tokens.push(token);
    this.save();
  }

  /** Serves text, a folder as a tarball, or a redirect. A URL without a query matches any query. */
  serve(url: string, content: string | Uint8Array | { folder: string } | { redirect: string }): void {
    const file = join(this.folder, `page-${this.serial++}`);
    this.state.pages[url] = { file };
    if (typeof content === "string" || content instanceof Uint8Array) this.box.write(file, content);
    else if ("folder" in content) this.pack(content.folder, file, new Date(FIRST_DATE));
    else this.state.pages[url] = content;
    this.save();
  }

  /** Signs store paths and copies them, with all that they need, into the cache. By default, the whole store. */
  fillCache(...paths: string[]): void {
    const to = `file://${this.folder}/cache?compression=none&secret-key=${this.folder}/cache.secret`;
    const what = paths.length > 0 ? paths : ["--all"];
    this.box.must(["nix", "--extra-experimental-features", "nix-command", "copy", "--to", to, ...what]);
  }

  /** Lets the cache answer for any output of an evaluated derivation, by default with a program that prints its name. */
  standIn(standIns: Partial<StandIns> = {}): void {
    this.state.standIns = { files: {}, ...standIns };
    this.save();
  }

  /** Makes the requests fail whose URL contains `where`. */
  fail(where: string, fault: Fault, options: Omit<FaultRule, "where" | "fault"> = {}): void {
    this.state.faults.unshift({ where, fault, ...options, id: this.serial++ });
    this.save();
  }

  /** Ends all faults. */
  heal(): void {
    this.state.faults = [];
    this.save();
  }

  /** The requests since the last call. */
  requests(): LoggedRequest[] {
    const lines = this.box.read(join(this.folder, "requests")).split("\n").slice(this.requestsSeen, -1);
    this.requestsSeen += lines.length;
    return lines.map((line) => JSON.parse(line));
  }

  /** Empties the Nix store and every cache, as on a new machine. The project and what was allowed stay. */
  newMachine(): void {
    for (const path of [this.box.store, "../nix/var", "../nix/log", "~/.cache/nix", "~/.cache/devshell"])
      this.box.delete(path);
  }

  private save(): void {
    const file = join(this.folder, "state.json");
    this.box.write(`${file}.new`, JSON.stringify(this.state));
    renameSync(`${file}.new`, file);
  }

  private pack(folder: string, file: string, time: Date, without = ".git"): void {
    const path = this.box.path(folder);
    const options = [
      "--exclude=.git",
      `--exclude=${without}`,
      `--mtime=@${Math.floor(time.getTime() / 1000)}`,
      "-I",
      "gzip -1",
    ];
    // Not through the sandbox, whose patience the real nixpkgs can outlast.
    const { success, stderr } = Bun.spawnSync(["tar", ...options, "-cf", file, "-C", dirname(path), basename(path)]);
    if (!success) throw new Error(`cannot pack ${path}: ${stderr}`);
  }

  private makeCertificate(name: string): void {
    const request = "openssl req -x509 -nodes -days 30 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1".split(" ");
    const names = `subjectAltName=${HOSTS.map((host) => `DNS:${host}`).join(",")}`;
    const files = ["-keyout", `${name}.key`, "-out", `${name}.crt`];
    this.box.must([...request, "-subj", `/CN=${name}`, "-addext", names, ...files], { cwd: this.folder });
  }

  private makeCacheKey(): string {
    const { privateKey } = generateKeyPairSync("ed25519");
    const { d = "", x = "" } = privateKey.export({ format: "jwk" });
    const [seed, publicKey] = [Buffer.from(d, "base64url"), Buffer.from(x, "base64url")];
    this.box.write({
      [join(this.folder, "cache.pem")]: privateKey.export({ format: "pem", type: "pkcs8" }),
      [join(this.folder, "cache.secret")]: `${CACHE_KEY_NAME}:${Buffer.concat([seed, publicKey]).toString("base64")}`,
    });
    return `${CACHE_KEY_NAME}:${publicKey.toString("base64")}`;
  }
}
