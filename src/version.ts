import { version } from "../package.json";

/** A hash of the source, defined by the build. */
declare const DEVSHELL_BUILD: string;

export const VERSION: string = version;

/** Part of every key under which generated code is cached, so that a new binary never uses an old one's. */
export const BUILD_ID: string = DEVSHELL_BUILD;
