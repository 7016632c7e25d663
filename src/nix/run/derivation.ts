import { basename } from "node:path";
import { readIfPresent } from "../../host/files.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/**
 * What building a derivation amounts to. `download` fetches a source. `glue` is a few files that are always put together
 * on the spot, such as a wrapper. All else is `compile`.
 */
export type Work = "download" | "glue" | "compile";

const NO_SUBSTITUTES = /\("allowSubstitutes",""\)|allowSubstitutes\\":false/;

export function storeName(path: string): string {
  return basename(path).replace(/^[0-9a-z]{32}-|\.drv$/g, "");
}

/** Reads the .drv file, since asking Nix would take a process. An attribute is a pair, or a key in the JSON of `__json`. */
function textOf(drv: string): string {
  return unlessFaulty(() => readIfPresent(drv)?.toString()) ?? "";
}

/** Asked for such a derivation, Nix builds it without a look at the binary caches. `nodejs` is one. */
export function refusesSubstitutes(drv: string): boolean {
  return NO_SUBSTITUTES.test(textOf(drv));
}

export function workOf(drv: string): Work {
  const text = textOf(drv);
  const hasFixedHash = /^Derive\(\[\("out","[^"]*","[^"]+","[^"]+"\)/.test(text);
  if (hasFixedHash && !/\("urls?","file:/.test(text)) return "download";
  const isLocal = NO_SUBSTITUTES.test(text) || /\("preferLocalBuild","1"\)|preferLocalBuild\\":true/.test(text);
  // `nix print-dev-env` records a shell's variables by building NAME-env.
  return hasFixedHash || isLocal || text.includes("-get-env.sh") ? "glue" : "compile";
}

/** Those of `words` that occur in a derivation that `text` names, or in one that it depends on, or in their scripts. */
export function derivationsMention(text: string, words: readonly string[]): string[] {
  const found = new Set<string>();
  const files = new Set(text.match(/\/[^"!\s]+\.drv/g));
  for (const file of files) {
    const content = textOf(file);
    for (const word of words) if (content.includes(word)) found.add(word);
    // After the outputs come the derivations that it needs, and then its files.
    const inputs = /^Derive\(\[.*?\],(.*?\]),"/s.exec(content)?.[1] ?? "";
    for (const [input] of inputs.matchAll(/(?<=")\/[^"]+/g)) files.add(input);
  }
  return [...found];
}
