import { baseEnvironment } from "../../host/environment.ts";
import type { Problem } from "../../ui/errors.ts";
import { warn } from "../../ui/report.ts";
import type { NixContext } from "./context.ts";
import { listSetting } from "./user-settings.ts";

const DEFAULT_CACHE = "https://cache.nixos.org";
const RESTART = "then restart the Nix daemon. On NixOS and nix-darwin, set the same in `nix.settings`";
const UNSIGNED = /substitute for '.+?' from '(.+?)'.* not signed by any|substituter '(.+?)' does not have a valid sig/g;

export function withoutPassword(text: string): string {
  return text.replace(/(https?:\/\/)[^/\s]*@/g, "$1");
}

/** A store's address without its password and parameters, which may be secret. */
export function publicAddress(url: string): string {
  return withoutPassword(url.replace(/\?.*/s, ""));
}

/** The caches that Nix asks: the user's, then the project's. */
export function binaryCaches({ nix }: Pick<NixContext, "nix">): string[] {
  return [...new Set([...listSetting("substituters", [DEFAULT_CACHE]), ...nix.substituters])];
}

function ignoredByDaemon(url: string, keys: readonly string[]): Problem {
  const settings = [
    `extra-trusted-substituters = ${url}`,
    ...(keys.length > 0 ? [`extra-trusted-public-keys = ${keys.join(" ")}`] : []),
  ];
  return {
    message: `the Nix daemon ignores the binary cache ${publicAddress(url)}: its store is shared by all users, so only an administrator may add caches and keys`,
    help: `if you trust this cache, add to /etc/nix/nix.conf:\n${settings.join("\n")}\n${RESTART}`,
  };
}

function notSigned(url: string, keys: readonly string[]): Problem {
  const { USER = "you" } = baseEnvironment();
  const help =
    keys.length === 0
      ? 'add its public key to devshell.toml:\n[nix]\ntrusted-public-keys = ["NAME:KEY"]'
      : `check that \`trusted-public-keys\` has the key that it was signed with.\nA Nix daemon ignores a project's keys unless ${USER} is among its \`trusted-users\`; for one, add to /etc/nix/nix.conf:\nextra-trusted-public-keys = ${keys.join(" ")}\n${RESTART}`;
  return { message: `Nix refuses the packages in ${publicAddress(url)}: no key that it trusts has signed them`, help };
}

/** Says, once each, why Nix passed over a binary cache. Without this the user only sees a long build. */
export function explainIgnoredCaches(logLine: string, { nix }: Pick<NixContext, "nix">): void {
  const keys = nix.trustedPublicKeys;
  for (const [, url = ""] of logLine.matchAll(/ignoring untrusted substituter '(.+?)'/g))
    warn(ignoredByDaemon(url, keys));
  for (const [, url, oldStyle = ""] of logLine.matchAll(UNSIGNED)) warn(notSigned(url ?? oldStyle, keys));
}
