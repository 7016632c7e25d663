// Follows one Nix process. It tells the user why Nix waits, stops it before it compiles what a failing cache should have
// given, and explains a failure that the network caused.

import { accessSync, constants } from "node:fs";
import { baseEnvironment } from "../../host/environment.ts";
import { errorCode } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { warn } from "../../ui/report.ts";
import { binaryCaches, publicAddress } from "./binary-caches.ts";
import type { NixContext } from "./context.ts";
import { storeName, workOf } from "./derivation.ts";
import {
  causeOf,
  type DownloadFailure,
  downloadProblem,
  failedDownloads,
  hostOf,
  subjectOf,
  UNKNOWN_STATUS,
} from "./download-failures.ts";
import { isFetchFault, nixErrorText, type OwnProblem } from "./errors.ts";
import { offlineProblem } from "./offline.ts";
import { userSettings } from "./user-settings.ts";

/** A derivation in the list of what will be built, or one whose build starts. */
const BUILD = /^(?: {2}|building ')(\/[^\s']+\.drv)(?:'|$)/;
const RETRY = /; retrying (?:from offset \d+ )?in (\d+) ms(?: \(attempt (\d+)\/(\d+)\))?/;
const NOT_IN_ANY_CACHE =
  /^don't know how to build these paths|no substituter that can build it|^error: some substitutes|does not exist in binary cache/m;
export const NIXPKGS_ARCHIVE = /\/nixpkgs\/(archive|tarball)\/|\/nixexprs\.tar/i;
const WORTH_MENTIONING_MS = 1000;

/** Nix's own setting for building from source what a cache fails to deliver. */
function mayFallBack(): boolean {
  return userSettings().fallback === "true";
}

/** A daemon may have logins that the user cannot read. A refusal that the user gets then says nothing. */
function hasHiddenLogins(): boolean {
  try {
    accessSync(userSettings()["netrc-file"] ?? `${baseEnvironment().NIX_CONF_DIR || "/etc/nix"}/netrc`, constants.R_OK);
    return false;
  } catch (error) {
    return errorCode(error) !== "ENOENT";
  }
}

function cacheProblem(failed: DownloadFailure): OwnProblem {
  const problem = downloadProblem(failed);
  const instead = "to build from source instead, which can take hours, set NIX_CONFIG='fallback = true'";
  // Nix takes a refusal for "not in this cache", and remembers that for an hour.
  const isRemembered = failed.status === 401 || failed.status === 403;
  const forget = "afterwards, run once with NIX_CONFIG='narinfo-cache-negative-ttl = 0', or wait an hour";
  return { ...problem, help: [problem.help, ...(isRemembered ? [forget] : []), instead].join("\n") };
}

export class NetworkWatch {
  private stop?: () => void;
  private reasonToStop?: () => OwnProblem;
  private failingCache?: DownloadFailure;
  private lastFailure?: DownloadFailure;
  private needsCache = false;
  private inquiry?: Promise<void>;

  /** `tryDownload` has Nix fetch a URL once, and gives the log. */
  constructor(
    private readonly context: Pick<NixContext, "offline" | "nix">,
    private readonly tryDownload: (url: string) => Promise<string>,
  ) {}

  stopWith(stop: () => void): void {
    this.stop = stop;
  }

  seeDownload(url: string): void {
    if (!this.context.offline && NIXPKGS_ARCHIVE.test(url) && isFirstTime("nixpkgs"))
      inform("downloading nixpkgs, the collection that packages come from. This happens once for each revision of it");
  }

  seeLine(line: string): void {
    if (line.startsWith("trace: ") || line.startsWith("evaluating file ")) return;
    const [failed] = failedDownloads(line);
    this.lastFailure = failed ?? this.lastFailure;
    // The line that announces a retry comes after the body of the server's answer.
    const retry = RETRY.exec(line);
    if (retry) this.announceRetry(retry);
    else if (failed?.cache) this.failingCache = failed;
    const drv = BUILD.exec(line)?.[1];
    if (drv) this.seeBuild(drv);
  }

  /** Undefined unless the network is why the call failed, or must count as failed. */
  async verdict(
    { ok, log }: { ok: boolean; log: string },
    needsFreshAnswers: boolean,
  ): Promise<OwnProblem | undefined> {
    this.stop = undefined;
    const failures = failedDownloads(log).filter(({ isRetried }) => !isRetried);
    if (this.context.offline) return this.reasonToStop?.() ?? (ok ? undefined : this.missingOffline(log, failures));
    const lacksPackage = !ok && NOT_IN_ANY_CACHE.test(log);
    if (lacksPackage || this.failingCache?.reason === UNKNOWN_STATUS) this.askCaches();
    await this.inquiry;
    if (this.reasonToStop) return this.reasonToStop();
    if (lacksPackage && this.failingCache && !mayFallBack()) return cacheProblem(this.failingCache);
    const endsInDownload = !ok && (isFetchFault(log) || failedDownloads(`error: ${nixErrorText(log)}`).length > 0);
    const fatal = endsInDownload ? failures.at(-1) : undefined;
    const failed = fatal ?? (needsFreshAnswers ? failures.find(({ isStale }) => isStale) : undefined);
    if (failed) return downloadProblem(failed.reason === UNKNOWN_STATUS ? (this.failingCache ?? failed) : failed);
    if (this.failingCache && isFirstTime(`cache ${this.failingCache.cache}`)) {
      const { message, help } = downloadProblem(this.failingCache);
      warn({ message: `${message}, so Nix went on without it`, help });
    }
    return undefined;
  }

  private announceRetry([, delay, attempt, attempts]: RegExpExecArray): void {
    const failed = this.lastFailure;
    if (!failed) return;
    if (this.failingCache === failed) this.failingCache = undefined;
    const seconds = Math.round(Number(delay) / 1000);
    // Many downloads from one host fail together.
    if (Number(delay) < WORTH_MENTIONING_MS || !isFirstTime(`retry ${hostOf(failed.url)} ${attempt}`)) return;
    const count = attempt ? ` (attempt ${attempt} of ${attempts})` : "";
    inform(escapeControls(`${subjectOf(failed)} ${causeOf(failed).cause}; trying again in ${seconds} s${count}`));
  }

  private seeBuild(drv: string): void {
    if (this.needsCache) this.stopIfCacheFails();
    else if (this.context.offline) {
      if (workOf(drv) === "download") this.stopBecause(() => offlineProblem(`the source ${storeName(drv)}`));
    } else if (workOf(drv) !== "glue") {
      this.needsCache = true;
      this.stopIfCacheFails();
      if (!this.failingCache) this.askCaches();
    }
  }

  private stopIfCacheFails(): void {
    const failed = this.failingCache;
    if (failed && this.needsCache && !mayFallBack()) this.stopBecause(() => cacheProblem(this.failingCache ?? failed));
  }

  private stopBecause(reason: () => OwnProblem): void {
    if (this.reasonToStop || !this.stop) return;
    this.reasonToStop = reason;
    this.stop();
  }

  /** Nix says nothing when a cache that it has used before refuses a login, so each is asked for its first page. */
  private askCaches(): void {
    if (this.failingCache && this.failingCache.reason !== UNKNOWN_STATUS) return;
    const ask = async (cache: string): Promise<void> => {
      const log = await this.tryDownload(`${cache.replace(/\/*(\?.*)?$/, "")}/nix-cache-info`).catch(() => "");
      const [failed] = failedDownloads(log);
      if (!failed) return;
      this.failingCache = failed;
      this.stopIfCacheFails();
    };
    const known = binaryCaches(this.context).filter((url) => /^https?:/.test(url));
    const suspects = this.failingCache ? [this.failingCache.url.replace(/\/nix-cache-info$/, "")] : known;
    const caches = hasHiddenLogins() ? [] : suspects;
    this.inquiry ??= Promise.all(caches.map(ask)).then(() => undefined);
  }

  private missingOffline(log: string, failures: DownloadFailure[]): OwnProblem | undefined {
    if (!isFetchFault(log)) return undefined;
    const input = /while fetching the input '([^'?]+)/.exec(log)?.[1];
    const url = failures.at(-1)?.url;
    if (!url && !/transport '\w+' not allowed/.test(log)) return undefined;
    const missing = publicAddress(input ?? url ?? "a git repository");
    return offlineProblem(NIXPKGS_ARCHIVE.test(url ?? "") ? `nixpkgs (${missing})` : missing);
  }
}
