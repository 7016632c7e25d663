// The arguments of nix-direnv's `use flake` and `use nix`, as config.

import type { PlainTable } from "../../config/tree.ts";

/** The options of nix-shell that `[from]` passes on, each with the number of its values. */
const PASSED_ON = new Map(
  Object.entries({ "--arg": 2, "--argstr": 2, "--option": 2, "-I": 1, "--impure": 0, "--show-trace": 0 }),
);

function withArguments(from: PlainTable, args: string[]): PlainTable {
  return { from: args.length > 0 ? { ...from, args } : from };
}

export function useFlake(args: string[]): PlainTable {
  const isNamed = args[0] !== undefined && !args[0].startsWith("-");
  return withArguments({ flake: (isNamed && args[0]) || "." }, args.slice(isNamed ? 1 : 0));
}

/** Undefined where an option is not understood. `usualFile` gives the file for when none is named. */
export function useNix(args: string[], usualFile: () => string): PlainTable | undefined {
  const [names, passed, from]: [string[], string[], PlainTable] = [[], [], {}];
  let namesPackages = false;
  for (const rest = [...args]; rest.length > 0; ) {
    const word = rest.shift() ?? "";
    const count = PASSED_ON.get(word);
    if (count !== undefined) passed.push(word, ...rest.splice(0, count));
    else if ((word === "-A" || word === "--attr") && rest[0]) from.attr = rest.shift() ?? "";
    else if (word === "-p" || word === "--packages") namesPackages = true;
    else if (word.startsWith("-") || !word) return undefined;
    else names.push(word);
  }
  if (!namesPackages)
    return names.length > 1 ? undefined : withArguments({ file: names[0] ?? usualFile(), ...from }, passed);
  const isPlain = passed.length === 0 && !from.attr && names.every((name) => /^[\w.+-]+$/.test(name));
  // nix-shell passes the packages through stdenv.
  return isPlain ? { devshell: { packages: names, setup_hooks: true } } : undefined;
}
