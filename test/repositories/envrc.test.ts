import { expect, test } from "bun:test";
import fc from "fast-check";
import { Inputs } from "../../src/config/inputs.ts";
import { toPlain } from "../../src/config/tree.ts";
import { readEnvrc } from "../../src/interop/direnv/read.ts";

function read(text: string): { config: unknown; skipped: (number | undefined)[] } {
  const { layer, skipped } = readEnvrc("/no/such/.envrc", text, new Inputs());
  return { config: toPlain(layer), skipped: skipped.map(({ origin }) => origin?.line) };
}

const FLAKE = { from: { flake: "." } };
const DOTENV = { devshell: { dotenv: [".env"] } };
const PREAMBLE = `if ! has nix_direnv_version || ! nix_direnv_version 3.0.4; then
  source_url "https://example.org/nix-direnv/direnvrc" "sha256-x"
fi`;

test.each<[string, unknown]>([
  ["use flake", FLAKE],
  ["use flake .#ci --impure # for CI", { from: { flake: ".#ci", args: ["--impure"] } }],
  ["use flake --impure", { from: { flake: ".", args: ["--impure"] } }],
  ['use_flake "$PWD/nix#a b" \\\n  -L', { from: { flake: "./nix#a b", args: ["-L"] } }],
  ["use nix", { from: { file: "default.nix" } }],
  ["use nix ci.nix -A dev --argstr a -b", { from: { file: "ci.nix", attr: "dev", args: ["--argstr", "a", "-b"] } }],
  ["use nix -p jq hello", { devshell: { packages: ["jq", "hello"], setup_hooks: true } }],
  [`#!/usr/bin/env bash\nset -euo pipefail\nstrict_env\n${PREAMBLE}\nuse flake`, FLAKE],
  ["if command -v nix >/dev/null 2>&1; then use flake; else echo no; fi", FLAKE],
  ['if has lorri; then\n eval "$(lorri direnv)"\nelif has nix; then\n use flake\nfi', FLAKE],
  ["if ! use flake\nthen\n echo failed\nfi", FLAKE],
  ["if [[ $(type -t use_flake) != function ]]; then\n echo old\n exit 1\nfi\nuse flake", FLAKE],
  [`[ "$(type -t use_flake)" = 'function' ] && use flake`, FLAKE],
  ["has nix && use flake || use nix", FLAKE],
  ["dotenv", DOTENV],
  ["[ -f .env ] && dotenv", DOTENV],
  ["if [[ -f .env ]]; then\n  dotenv .env\nfi", DOTENV],
  ["dotenv_if_exists conf/.env.dev", { devshell: { dotenv: ["conf/.env.dev"] } }],
  ["watch_file a 'b c' devshell.toml; watch_dir nix", { devshell: { watch: ["a", "b c", "nix"] } }],
  ['PATH_add bin "$PWD/a b" ~/x', { env: [{ name: "PATH", prefix: ["bin", "a b", "${HOME}/x"] }] }],
  [
    `export A=1 B='$x "y"'`,
    {
      env: [
        { name: "A", value: "1" },
        { name: "B", value: '$x "y"' },
      ],
    },
  ],
  ['export A="$(pwd)/${B:-c}\\$"', { env: [{ name: "A", eval: '"${PWD}/${B:-c}\\$"' }] }],
  [
    "V=1\nexport A=v$V\nexport V",
    {
      env: [
        { name: "A", value: "v1" },
        { name: "V", value: "1" },
      ],
    },
  ],
  ["export A=1\nuse flake", { from: { flake: ".", env: { A: "1" } } }],
  ["export A=1\ndotenv", { env: [{ name: "A", value: "1" }], devshell: { dotenv: [{ file: ".env", after: "A" }] } }],
  ['eval "$(devshell export bash)"\nsource_up_if_exists', {}],
])("takes %j", (text, config) => {
  expect(read(text)).toEqual({ config, skipped: [] });
});

test.each<[string, number[]]>([
  ["layout python\nsource_env .envrc.local\nsource_up", [1, 2, 3]],
  ["export A=$(date)\nexport B=$A\nexport C=`id` D=1", [1, 2, 3]],
  ['if [ "$USER" = me ]; then\n  export A=1\nfi\nexport B=$A', [1, 4]],
  ["[ -f marker ] && export A=1", [1]],
  ["f() {\n  export A=1\n}\nfunction g {\n export B=1\n}", [1, 4]],
  ["for x in a done; do\n  PATH_add $x\ndone\ncase $x in\n a) export A=1;;\nesac", [1, 4]],
  ["cat <<'END'\nexport A=1\nEND\n(export B=1)\nexport C=1 | cat", [1, 4, 5]],
  ['export A="open\nuse flake', [1]],
  ["export PATH=/only\nexport 1A=x\nuse flake .#$NAME\nuse nix --pure\nA=1 command", [1, 2, 3, 4, 5]],
])("takes nothing of %j, and names the lines", (text, skipped) => {
  expect(read(text)).toEqual({ config: {}, skipped });
});

test("any mix of bash's words is read to its end", () => {
  const words =
    "if then elif else fi for do done case esac ( ) { } ; ;; && || | & ! \n <<E E < ' \" $( ${ ` \\ # export A=1 use flake nix".split(
      " ",
    );
  const texts = fc.array(fc.constantFrom(...words, " ", " ", " "), { maxLength: 30 }).map((each) => each.join(" "));
  fc.assert(
    fc.property(texts, (text) => read(text).skipped.every((line = 0) => line >= 1 && line <= text.split("\n").length)),
    { seed: 1, numRuns: 2000 },
  );
});
