import { version } from "../package.json";

/** A hash of the source, defined by the build. Tests and scripts that import the source have none. */
declare const DEVSHELL_BUILD: string;

export const VERSION: string = version;

/**
 * Tells code that this binary generated from that of any other release. It is part of every key under which such code
 * is cached, and the code names it when it calls the binary.
 */
export const BUILD_ID: string = typeof DEVSHELL_BUILD === "undefined" ? "source" : DEVSHELL_BUILD;

/** Generated code puts these before the subcommand. The binary refuses the call if it is of another build. */
export const FROM_THIS_BUILD = ["--from-build", BUILD_ID] as const;
