// What other tools' files say about a package, beyond what a config can hold.

/** Where a tool of mise or asdf can be downloaded, if nixpkgs does not have it. */
export interface ReleaseSource {
  /** `OWNER/NAME` on GitHub, and after another slash the tool, if the repository has several. */
  repository?: string;
  /** The whole version or tag, or the start of a version. The newest release by default. */
  version?: string;
  /** What to call a program that is released as a lone file. */
  program?: string;
  /** A regular expression for the names of the files to choose from. */
  pattern?: string;
  /** The file for this system, as the other tool's lock records it. */
  file?: ReleaseFile;
}

/** Where else an optional package can be had, by what another tool's files say. */
export interface Fallback {
  /** There are several where the package holds several tools, as kubectx does. */
  releases: ReleaseSource[];
  /** Its name in the revision of nixpkgs that the other tool has locked. */
  lockedAs?: string;
  /** Its store paths for this system, by the same lock. */
  paths?: string[];
}

export interface ReleaseFile {
  url: string;
  sha256?: string;
}
