import { test } from "bun:test";
import { readFileSync } from "node:fs";

export const REAL_NIXPKGS = process.env.DEVSHELL_TEST_NIXPKGS ?? "";
export const REAL_LIB = process.env.DEVSHELL_TEST_NIXPKGS_LIB ?? "";

export const testWithNixpkgs = test.skipIf(!REAL_NIXPKGS);
export const testWithLib = test.skipIf(!REAL_LIB);

/** As in `20.09`, and empty without a real nixpkgs. */
const RELEASE = REAL_NIXPKGS && readFileSync(`${REAL_NIXPKGS}/.version`, "utf8").trim();

/** For a test that names packages of today. */
export const testWithTodaysNixpkgs = test.skipIf(RELEASE < "26.05");
/** From before Apple silicon, which came with 21.05. */
export const IS_OLD_NIXPKGS = RELEASE !== "" && RELEASE < "21.05";
export const testWithOldNixpkgs = test.if(IS_OLD_NIXPKGS);

/** False on macOS, and where a Linux forbids them to ordinary users. */
export const HAS_USER_NAMESPACES = !!Bun.which("unshare") && Bun.spawnSync(["unshare", "-rm", "true"]).success;

const NIX_BANNER = Bun.spawnSync(["nix", "--version"]).stdout.toString();

/** The Nix of Debian 12. */
export const IS_NIX_2_8 = / 2\.8\./.test(NIX_BANNER);
export const IS_LIX = NIX_BANNER.startsWith("nix (Lix");
