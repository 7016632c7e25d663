import { dirname, join } from "node:path";
import { baseEnvironment, toolEnvironment, type Variables } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { verbosity } from "../../ui/output.ts";
import { measureProgress } from "../../ui/progress.ts";
import { beforeDying } from "../../ui/signals.ts";
import { NeedsNixError, type NixContext } from "./context.ts";
import { failedDownloads } from "./download-failures.ts";
import { asLogLine } from "./errors.ts";
import { findNix } from "./find.ts";
import { dropRefusedToken, tokenVariables } from "./github-token.ts";
import { refuseUnmountedHomeStore } from "./home-store.ts";
import { NixLog } from "./log.ts";
import { NetworkWatch } from "./network-watch.ts";
import { OFFLINE_SETTINGS, OFFLINE_VARIABLES } from "./offline.ts";
import { refuseStoreElsewhere } from "./store-elsewhere.ts";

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
  /** Fail where Nix would fall back on what a server said earlier. */
  needsFreshAnswers?: boolean;
  /** Removes what a first call has written, before it is repeated without a token that GitHub has refused. */
  undo?: () => void;
  onLine?: (line: string) => void;
  /** Sees each download as it starts, and ends the call by returning true. */
  stopsAt?: (url: string) => boolean;
}

interface Settings extends Pick<NixContext, "mayStartNix" | "offline" | "nix" | "isQuiet"> {
  /** A failed download is not tried again. */
  triesOnce?: boolean;
}

const GRACE_MS = 3000;
/** `--refresh` stands for these, and Lix's daemon warns about them. */
const REFRESH_SETTINGS = ["narinfo-cache-negative-ttl", "narinfo-cache-positive-ttl"];

export function storeFolder(): string {
  return baseEnvironment().NIX_STORE_DIR || "/nix/store";
}

export const INSTALL_NIX =
  "`devshell install-nix` runs the installer from https://nixos.org; if you have Nix, set DEVSHELL_NIX to its path";

function passedSettings({ offline, nix, triesOnce }: Settings): [name: string, value: string][] {
  return Object.entries({
    "extra-experimental-features": "nix-command flakes",
    "extra-substituters": nix.substituters.join(" "),
    "extra-trusted-public-keys": nix.trustedPublicKeys.join(" "),
    ...(offline && OFFLINE_SETTINGS),
    ...((offline || triesOnce) && { "download-attempts": "1" }),
  }).filter(([, value]) => value);
}

/** The JSON log tells how far a download is. Commands that take the user's own flags keep the log that those choose. */
function logsJson(program: NixProgram, [command, subcommand]: string[]): boolean {
  return program !== "nix" || /^flake prefetch$|^store prefetch-file$/.test(`${command} ${subcommand}`);
}

function commandLine(program: NixProgram, args: string[], settings: Settings, origin?: Origin): string[] {
  const nix = findNix();
  if (!nix)
    throw new UserError({ message: "packages come from Nix, which is not installed", origin, help: INSTALL_NIX });
  const sibling = join(dirname(nix), program);
  // Nix is one program that goes by the name it was started under.
  const hasOwnFile = program !== "nix" && statIfPresent(sibling) !== undefined;
  return [
    hasOwnFile ? sibling : nix,
    ...passedSettings(settings).flatMap((setting) => ["--option", ...setting]),
    ...(logsJson(program, args) ? ["--log-format", "internal-json"] : []),
    ...(settings.offline && program === "nix" ? ["--offline"] : []),
    ...(verbosity.verbose ? ["--show-trace"] : []),
    ...args,
  ];
}

function environmentOfNix({ offline }: Settings, more?: Variables): Variables {
  const env = { ...toolEnvironment(), ...more };
  // A terminal can outlive the temporary folder of the shell that started it.
  if (env.TMPDIR !== undefined && !statIfPresent(env.TMPDIR)?.isDirectory()) delete env.TMPDIR;
  return { ...env, ...(offline ? OFFLINE_VARIABLES : tokenVariables(env)) };
}

/** Runs Nix once. `watch` may stop it. */
async function spawnNix(
  program: NixProgram,
  args: string[],
  settings: Settings,
  options: NixOptions,
  watch?: NetworkWatch,
): Promise<NixResult> {
  const child = Bun.spawn(commandLine(program, args, settings, options.origin), {
    argv0: program,
    cwd: options.cwd,
    env: environmentOfNix(settings, options.env),
    stdin: options.readsInput ? "inherit" : "ignore",
    stdout: "pipe",
    stderr: "pipe",
  });
  let killer: Timer | undefined;
  const stop = (): void => {
    child.kill("SIGINT");
    killer ??= setTimeout(() => child.kill("SIGKILL"), GRACE_MS);
  };
  watch?.stopWith(stop);
  const cancel = beforeDying(["SIGTERM"], stop);
  const reader = new NixLog(args, {
    passedSettings: [
      ...passedSettings(settings).map(([name]) => name.replace(/^extra-/, "")),
      ...(args.includes("--refresh") ? REFRESH_SETTINGS : []),
    ],
    onDownload: (url) => (options.stopsAt?.(url) ? stop() : watch?.seeDownload(url)),
    onLine(line) {
      watch?.seeLine(line);
      if (!killer) options.onLine?.(line);
    },
  });
  const isShown = watch && !settings.isQuiet;
  if (isShown) measureProgress(() => reader.transfers.describe());
  try {
    const [stdout, log, code] = await Promise.all([child.stdout.text(), reader.read(child.stderr), child.exited]);
    if (killer) return { ok: false, code: 1, stdout: "", log };
    if (!child.signalCode && code <= 128 && !/^error: interrupted by the user/m.test(log))
      return { ok: code === 0, code, stdout, log };
    throw new UserError({
      message: `Nix was stopped before it had finished${child.signalCode ? ` (${child.signalCode})` : ""}`,
      help: "nothing is damaged: try again. If the system ran out of memory, close other programs first",
    });
  } finally {
    if (isShown) measureProgress(undefined);
    clearTimeout(killer);
    cancel();
  }
}

/** The only way to start Nix. When a call fails because of the network, its log ends with the explanation. */
export async function runNix(
  program: NixProgram,
  args: string[],
  settings: Settings,
  options: NixOptions = {},
): Promise<NixResult> {
  if (!settings.mayStartNix) throw new NeedsNixError();
  if (!findNix()) (await import("./install.ts")).offerToInstallNix();
  else refuseUnmountedHomeStore();
  const tryDownload = async (url: string): Promise<string> =>
    (await spawnNix("nix", ["store", "prefetch-file", url], { ...settings, triesOnce: true }, {})).log;
  const watch = new NetworkWatch(settings, tryDownload);
  const result = await spawnNix(program, args, settings, options, watch);
  // Nix has used up the standard input, so such a call cannot be repeated. `nix store` sends no token.
  if (!options.readsInput && args[0] !== "store" && dropRefusedToken(failedDownloads(result.log))) {
    options.undo?.();
    return runNix(program, args, settings, options);
  }
  const problem = await watch.verdict(result, options.needsFreshAnswers ?? false);
  // A source that is in the store's folder is not in a store that lies elsewhere.
  if (
    !problem &&
    !result.ok &&
    /no substituter that can build it|does not exist and cannot be created/.test(result.log)
  )
    refuseStoreElsewhere(storeFolder());
  if (!problem) return result;
  return { ...result, ok: false, code: result.code || 1, log: `${result.log}\n${asLogLine(problem)}\n` };
}
