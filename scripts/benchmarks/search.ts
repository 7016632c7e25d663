import type { Sandbox } from "../../test/harness/index.ts";
import { compareCommands, ms, runOnce, table, times, verdict } from "../lib/measure.ts";

const TARGET = 5;
const PACKAGES = `final: prev:
let
  words = [ "library" "tool" "server" "parser" "client" "bindings" "terminal" "network" "image" "compiler" "font" ];
  word = n: builtins.elemAt words (n - n / 11 * 11);
  package = n: rec {
    name = "\${word n}-\${word (n / 11)}\${toString n}";
    value = {
      type = "derivation";
      name = "\${name}-1.\${toString n}";
      meta.description = "A \${word (n / 121)} and \${word (n / 1331)} for those who need a fast and small \${word n}";
    };
  };
  set = first: count: builtins.listToAttrs (builtins.genList (n: package (first + n)) count);
in
set 0 25000 // { languagePackages = set 25000 75000 // { recurseForDerivations = true; }; }`;

/** The first search and a warm one, with a checkout of the real nixpkgs as a local folder. */
function searchCheckout(box: Sandbox, folder: string): void {
  box.env.DEVSHELL_NIXPKGS = folder;
  box.write("devshell.toml", "");
  const lookUp = runOnce(box, ["nix-instantiate", folder, "-A", "ripgrep"]).ms;
  const first = runOnce(box, ["devshell", "search", "grep"]).ms;
  const rest = runOnce(box, ["devshell", "search", "grep", "--all"]).ms;
  const warm = compareCommands(box, 21, {
    version: ["devshell", "--version"],
    search: ["devshell", "search", "ripgrep"],
  });
  const row = (name: string, time: number, beside: string, base: number, target: number): string[] => [
    name,
    ms(time),
    `${beside}, ${ms(base)}`,
    times(time / base),
    verdict(`${target}×`, time <= target * base),
  ];
  table(
    ["a checkout of nixpkgs", "time", "beside", "ratio", "target"],
    [
      row("the first search", first, "one package", lookUp, 10),
      row("a warm search", warm.search, "`--version`", warm.version, TARGET),
    ],
  );
  console.log(`\nIts index took ${ms(rest)} in the background.`);
}

/** A warm search of 100,000 packages in a pinned project, beside the start-up time. */
export default function search(box: Sandbox): void {
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("devshell.toml", `nixpkgs.url = "${box.pkgsRepo("../pkgs", { "many.nix": PACKAGES }).url}"`);
  const first = runOnce(box, ["devshell", "search", "hello", "--all"]);
  box.nixCalls();
  const queries = {
    "one name": ["cowsay"],
    "a part of 17,000 names": ["server"],
    "a word of every description": ["small"],
    "two common words": ["font", "compiler"],
    "a common word and a rare one": ["compiler", "99999"],
  };
  const rows = Object.entries(queries).map(([name, words]) => {
    const { version, search } = compareCommands(box, 21, {
      version: ["devshell", "--version"],
      search: ["devshell", "search", ...words],
    });
    return [name, ms(search), ms(version), times(search / version), verdict(`${TARGET}×`, search <= TARGET * version)];
  });
  table(["`search` for", "time", "`--version`", "ratio", "target"], rows);
  console.log(`\nThe index took ${ms(first.ms)}. Later searches started Nix ${box.nixCalls().length} times.`);
  if (process.env.DEVSHELL_TEST_NIXPKGS) searchCheckout(box, process.env.DEVSHELL_TEST_NIXPKGS);
}
