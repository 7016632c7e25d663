import { test } from "bun:test";

export const REAL_NIXPKGS = process.env.DEVSHELL_TEST_NIXPKGS ?? "";
export const REAL_LIB = process.env.DEVSHELL_TEST_NIXPKGS_LIB ?? "";

export const testWithNixpkgs = test.skipIf(!REAL_NIXPKGS);
export const testWithLib = test.skipIf(!REAL_LIB);
