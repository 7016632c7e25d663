// Finds the downloads that failed in Nix's log, and says what each means for the user.
import { baseEnvironment } from "../../host/environment.ts";
import { publicAddress, withoutPassword } from "./binary-caches.ts";
import type { OwnProblem } from "./errors.ts";

export interface DownloadFailure {
  url: string;
  /** In the words of Nix, curl or git, with the body of the server's answer. */
  reason: string;
  /** The server's refusal, such as 404. */
  status?: number;
  /** The binary cache that the URL belongs to. */
  cache?: string;
  /** Nix went on with what the server had said earlier. */
  isStale: boolean;
  /** Nix tries again, so this is not the outcome yet. */
  isRetried: boolean;
}

// A line that starts with `>` is a builder's own output. The body of the answer follows on later lines.
const FAILURE =
  /^(?! *>).*?(?:unable to (?:download|upload|access)|while uploading to HTTP binary cache at '[^']+': .*?) '(.+?)': (.*(?:\n+ *response body:(?:\n(?!error:|warning:).*){0,400})?)/gm;
const NO_CACHE = /^(?:warning|error): .*?'(https?:[^']+)' does not appear to be a binary cache/gm;
const LOST_FILE = /^(?:warning|error): file '(nar\/.+?)' does not exist in binary cache '(https?:.+?)'/gm;
const CACHE_FILE = /\/(nix-cache-info|\w{32}\.narinfo|nar\/[^/]+|realisations\/[^/]+)$/;
/** What git says of a repository that it reaches by SSH, or that wants a login. */
const GIT_FAILURE =
  /^(?:ssh: (?:Could not resolve hostname|connect to host) |fatal: (?:could not read Username for|Authentication failed for|repository) '|\S+@(?=\S+: Permission denied))([^\s']+?)(?:[':]|(?= port))(?!\/\/|\d)(.*)/gm;
const STALE_CLONE = /could not update local clone|continuing with the most recent version|using expired cached ref/;

export const UNKNOWN_STATUS = "Nix finds no binary cache there";
const LOST = "it lists a package, but does not hand out its file";

export function hostOf(url: string): string {
  return URL.parse(url)?.host || url;
}

export function isGitHub(url: string): boolean {
  return /(^|\.)github\.com$/.test(hostOf(url));
}

function failure(url: string, reason: string, isStale: boolean = false): DownloadFailure {
  const code = Number(/(?:HTTP error|returned error:) (\d{3})/.exec(reason)?.[1]);
  const path = url.replace(/\?.*/, "");
  return {
    url,
    reason,
    status: code >= 400 ? code : undefined,
    cache: CACHE_FILE.test(path) ? publicAddress(path.replace(CACHE_FILE, "")) : undefined,
    isStale: isStale || /; using cached version/.test(reason),
    isRetried: /; retrying /.test(reason),
  };
}

function gitFailure([line, place = "", rest = ""]: RegExpExecArray, isStale: boolean): DownloadFailure {
  const status = /not found/.test(rest) ? 404 : /Username|Authentication/.test(line) ? 401 : undefined;
  return { ...failure(place, line, isStale), status };
}

/** Only those over the network, in the order of the log within each kind. */
export function failedDownloads(log: string): DownloadFailure[] {
  if (!/unable to |binary cache|^ssh: |^fatal: |Permission denied \(/m.test(log)) return [];
  const isStaleClone = STALE_CLONE.test(log);
  return [
    ...Array.from(log.matchAll(NO_CACHE), ([, cache]) => failure(`${cache}/nix-cache-info`, UNKNOWN_STATUS)),
    ...Array.from(log.matchAll(LOST_FILE), ([, file, cache]) => failure(`${cache}/${file}`, LOST)),
    ...Array.from(log.matchAll(GIT_FAILURE), (match) => gitFailure(match, isStaleClone)),
    ...Array.from(log.matchAll(FAILURE), ([, url = "", reason = ""]) => failure(url, reason, isStaleClone)),
  ].filter(({ url }) => !url.startsWith("file:"));
}

const TRY_AGAIN = "check your network connection, then try again";
const SET_TOKEN = "export GITHUB_TOKEN=$(gh auth token)    # or make one at https://github.com/settings/tokens";

const CONNECTION_FAULTS: [RegExp, cause: string, help: string][] = [
  [
    /certificate|SSL CA cert/i,
    "has a certificate that this machine does not trust",
    "check the date of this machine. If your network inspects HTTPS, point NIX_SSL_CERT_FILE (for git, GIT_SSL_CAINFO) at a file with its certificate",
  ],
  [/resolve/i, "cannot be reached: the name does not resolve", TRY_AGAIN],
  [/Timeout was reached|timed out/i, "took too long to answer", TRY_AGAIN],
  [/partial file|bytes (missing|remaining)|transfer closed/i, "broke off the download", TRY_AGAIN],
  [
    /returned nothing|Empty reply|receiving data|sending data|reset by peer|SSL connect error|terminated/i,
    "closed the connection",
    TRY_AGAIN,
  ],
  [/connect|unreachable/i, "cannot be reached", TRY_AGAIN],
  [
    /Permission denied/,
    "does not accept your SSH key",
    "load the key with `ssh-add`, and check that it may read the repository",
  ],
];

function isRateLimit({ status, reason }: DownloadFailure): boolean {
  return status === 429 || /rate limit/i.test(reason);
}

/** Any other failure may come from a wrong address, or from one that needs a login. */
function isOutage(failed: DownloadFailure): boolean {
  if (failed.cache || isRateLimit(failed)) return true;
  if (failed.status) return failed.status >= 500;
  return isGitHub(failed.url) || !/resolve|Permission denied/i.test(failed.reason);
}

function refusal(failed: DownloadFailure): [cause: string, help: string] {
  const { url, status = 0, cache } = failed;
  const onGitHub = isGitHub(url);
  if (isRateLimit(failed)) {
    const help = onGitHub ? `wait for up to an hour, or set a token, which raises the limit:\n${SET_TOKEN}` : undefined;
    return ["is limiting requests", help ?? "wait a few minutes, then try again"];
  }
  if (status >= 500) return ["has a fault of its own", "nothing is wrong on your side: try again later"];
  if (status === 407)
    return ["is behind a proxy that wants a login", "put yours in https_proxy: http://USER:PASSWORD@HOST"];
  if (status === 401 || status === 403) {
    const help = onGitHub
      ? `renew or remove the token in \`access-tokens\` of nix.conf, if there is one. Otherwise set one that may read the repository:\n${SET_TOKEN}`
      : `check your login for ${hostOf(url)}: Nix reads it from the file that \`netrc-file\` names in nix.conf, and git from its credential helper`;
    return [status === 401 ? "wants a valid login" : "refuses access", help];
  }
  if (cache) return ["has no binary cache at this address", "check the address in `substituters`"];
  const ifPrivate = onGitHub ? `. A private repository needs a token:\n${SET_TOKEN}` : "";
  return ["has nothing at this address", `check the address, with its branch or revision${ifPrivate}`];
}

/** What the host did, such as "is limiting requests (HTTP 429)", and what to do about it. */
export function causeOf(failed: DownloadFailure): { cause: string; help: string } {
  if (failed.status) {
    const [cause, help] = refusal(failed);
    return { cause: `${cause} (HTTP ${failed.status})`, help };
  }
  if (failed.reason === LOST || failed.reason === UNKNOWN_STATUS)
    return { cause: `does not work: ${failed.reason}`, help: "check the address and your login, or try again later" };
  const [, cause = "did not answer as expected", help = TRY_AGAIN] =
    CONNECTION_FAULTS.find(([pattern]) => pattern.test(failed.reason)) ?? [];
  const { https_proxy, HTTPS_PROXY, all_proxy, ALL_PROXY } = baseEnvironment();
  const proxy = help === TRY_AGAIN && (https_proxy || HTTPS_PROXY || all_proxy || ALL_PROXY);
  return { cause, help: proxy ? `${help}. Requests go through the proxy ${proxy.replace(/[^/]*@/, "")}` : help };
}

export function subjectOf({ cache, url }: DownloadFailure): string {
  return cache ? `the binary cache ${cache}` : hostOf(url);
}

export function downloadProblem(failed: DownloadFailure): OwnProblem {
  const { cause, help } = causeOf(failed);
  const words = failed.reason.split("\n")[0]?.replace(/ \(''\)|; using cached version/g, "");
  const isOurs = words === LOST || words === UNKNOWN_STATUS;
  return {
    message: `${subjectOf(failed)} ${cause}`,
    detail: withoutPassword(`${publicAddress(failed.url)}${failed.status || isOurs ? "" : `: ${words}`}`),
    help,
    ofNetwork: true,
    isOutage: isOutage(failed),
  };
}
