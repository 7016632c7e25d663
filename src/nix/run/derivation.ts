import { basename } from "node:path";
import { readIfPresent } from "../../host/files.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/**
 * What building a derivation amounts to. `download` fetches a source. `glue` is a few files that are always put together
 * on the spot, such as a wrapper. All else is `compile`.
 */
export type Work = "download" | "glue" | "compile";

export function storeName(path: string): string {
  return basename(path).replace(/^[0-9a-z]{32}-|\.drv$/g, "");
}

/** Reads the .drv file, since asking Nix would take a process. An attribute is a pair, or a key in the JSON of `__json`. */
export function workOf(drv: string): Work {
  const text = unlessFaulty(() => readIfPresent(drv)?.toString()) ?? "";
  const hasFixedHash = /^Derive\(\[\("out","[^"]*","[^"]+","[^"]+"\)/.test(text);
  if (hasFixedHash && !/\("urls?","file:/.test(text)) return "download";
  const isLocal =
    /\("allowSubstitutes",""\)|\("preferLocalBuild","1"\)|allowSubstitutes\\":false|preferLocalBuild\\":true/;
  // `nix print-dev-env` records a shell's variables by building NAME-env.
  return hasFixedHash || isLocal.test(text) || text.includes("-get-env.sh") ? "glue" : "compile";
}
