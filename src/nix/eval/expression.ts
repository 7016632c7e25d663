// Joins parts of Nix code into one expression, in which the observer sees all that they read.

import observer from "../inputs/observer.nix" with { type: "text" };
import flakes from "./flakes.nix" with { type: "text" };
import program from "./program.nix" with { type: "text" };

/** The code that every expression has, for cache keys. */
export const FRAME: readonly string[] = [observer, flakes, program];

/** A Nix function from JSON text to the value of `parts.main`. Each part is `{ input, … }: VALUE`. */
export function expressionOf(parts: Record<string, string>): string {
  const files = Object.entries({ flakes, ...parts }).map(
    ([name, text]) => `${name} = { builtins, import, ... }: (${text}\n);`,
  );
  return `(${program}) (${observer}) { ${files.join("\n")} }`;
}
