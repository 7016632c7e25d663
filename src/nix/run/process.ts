import { dirname, join } from "node:path";
import { baseEnvironment, findHostProgram, toolEnvironment, type Variables } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { verbosity, write } from "../../ui/output.ts";
import { NeedsNixError, type NixContext } from "./context.ts";

export type NixProgram = "nix" | "nix-instantiate" | "nix-store";

export interface NixResult {
  ok: boolean;
  code: number;
  stdout: string;
  /** Its stderr, without colours. */
  log: string;
}

export interface NixOptions {
  /** The config line that made Nix necessary, for the error that it is not installed. */
  origin?: Origin;
  cwd?: string;
  /** More variables. */
  env?: Variables;
  /** Let Nix read our standard input. */
  readsInput?: boolean;
  onLine?: (line: string) => void;
}

type Settings = Pick<NixContext, "mayStartNix" | "offline" | "nix">;

const A_CENTURY_IN_SECONDS = "3153600000";

export function storeFolder(): string {
  return baseEnvironment().NIX_STORE_DIR || "/nix/store";
}

function usualFolders(): string[] {
  const { HOME, XDG_STATE_HOME = `${HOME}/.local/state` } = baseEnvironment();
  return [
    `${HOME}/.nix-profile/bin`,
    `${XDG_STATE_HOME}/nix/profile/bin`,
    "/nix/var/nix/profiles/default/bin",
    "/run/current-system/sw/bin",
  ];
}

/** The path of `nix`: the one that DEVSHELL_NIX names (a program or its folder), on PATH, or where installers put it. */
export function findNix(): string | undefined {
  const { DEVSHELL_NIX: named, PATH = "" } = baseEnvironment();
  const folders = [...PATH.split(":").filter((folder) => folder.startsWith("/")), ...usualFolders()];
  if (!named) return Bun.which("nix", { PATH: folders.join(":") }) ?? undefined;
  const found = named.includes("/")
    ? Bun.which(statIfPresent(named)?.isDirectory() ? join(named, "nix") : named)
    : findHostProgram(named);
  if (found) return found;
  throw new UserError({
    message: `DEVSHELL_NIX is ${named}, which is no program`,
    help: "set it to the path of `nix`, or unset it",
  });
}

export const INSTALL_NIX =
  "install it from https://nixos.org/download, then open a new terminal; if you have it, set DEVSHELL_NIX to its path";

function commonArguments(program: NixProgram, { offline, nix }: Settings): string[] {
  const settings: [name: string, value: string][] = [
    ["extra-experimental-features", "nix-command flakes"],
    ["extra-substituters", nix.substituters.join(" ")],
    ["extra-trusted-public-keys", nix.trustedPublicKeys.join(" ")],
    ["substitute", offline ? "false" : ""],
    ["tarball-ttl", offline ? A_CENTURY_IN_SECONDS : ""],
  ];
  const options = settings.flatMap(([name, value]) => (value ? ["--option", name, value] : []));
  return [
    ...options,
    ...(offline && program === "nix" ? ["--offline"] : []),
    ...(verbosity.verbose ? ["--show-trace"] : []),
  ];
}

async function readLog(stream: ReadableStream<Uint8Array>, onLine?: (line: string) => void): Promise<string> {
  const decoder = new TextDecoder();
  const lines: string[] = [];
  let unfinished = "";
  for await (const chunk of stream) {
    if (verbosity.verbose) write(2, chunk);
    const pieces = (unfinished + decoder.decode(chunk, { stream: true })).split("\n");
    unfinished = pieces.pop() ?? "";
    for (const line of pieces.map((piece) => Bun.stripANSI(piece))) {
      lines.push(line);
      onLine?.(line);
    }
  }
  return [...lines, Bun.stripANSI(unfinished)].join("\n");
}

/** The only place where Nix starts. */
export async function runNix(
  program: NixProgram,
  args: string[],
  settings: Settings,
  options: NixOptions = {},
): Promise<NixResult> {
  if (!settings.mayStartNix) throw new NeedsNixError();
  const nix = findNix();
  if (!nix) {
    throw new UserError({
      message: "packages come from Nix, which is not installed",
      origin: options.origin,
      help: INSTALL_NIX,
    });
  }
  const sibling = join(dirname(nix), program);
  // Nix is one program that goes by the name it was started under.
  const hasOwnFile = program !== "nix" && statIfPresent(sibling) !== undefined;
  const child = Bun.spawn([hasOwnFile ? sibling : nix, ...commonArguments(program, settings), ...args], {
    argv0: program,
    cwd: options.cwd,
    env: { ...toolEnvironment(), ...options.env },
    stdin: options.readsInput ? "inherit" : "ignore",
    stdout: "pipe",
    stderr: "pipe",
  });
  const [stdout, log, code] = await Promise.all([
    child.stdout.text(),
    readLog(child.stderr, options.onLine),
    child.exited,
  ]);
  if (child.signalCode || code > 128 || /^error: interrupted by the user/m.test(log)) {
    const help = "nothing is damaged: try again. If the system ran out of memory, close other programs first";
    throw new UserError({
      message: `Nix was stopped before it had finished${child.signalCode ? ` (${child.signalCode})` : ""}`,
      help,
    });
  }
  return { ok: code === 0, code, stdout, log };
}
