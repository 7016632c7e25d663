// The Nix forms that numtide/devshell's manual shows, each in a module.
import { expect } from "bun:test";
import { REAL_LIB, testWithLib } from "../harness/index.ts";
import { inside, sandboxWithLib } from "../packages/fixtures.ts";

const MORE_PACKAGES = `final: _: let
  tool = pname: final.mkPackage { inherit pname; scripts.\${pname} = "echo \${pname}"; meta.description = "about \${pname}"; };
in {
  gnugrep = tool "gnugrep"; diffutils = tool "diffutils"; goreleaser = tool "goreleaser"; black = tool "black";
  golangci-lint = tool "golangci-lint"; gitAndTools.hub = tool "hub";
  nodePackages = { vercel = tool "vercel"; yarn = tool "yarn"; };
  perl538 = final.perl; perl538Packages.FileNext = final.perlPackages.Greeting;
}`;

const shared = REAL_LIB && sandboxWithLib({ "devshell.toml": `imports = ["mymodule.nix"]` }, MORE_PACKAGES, true);

function project(body: string) {
  shared.write("mymodule.nix", `{ pkgs, devshell, ... }: with pkgs; { ${body} }`);
  return shared;
}

const nested = (body: string) => `commands.tools = [ { packages.a.b = pkgs.jq; ${body} } ];`;
const HAS_JQ = 'test -e "$DEVSHELL_DIR/bin/jq" && echo exposed || echo hidden';

testWithLib.each([
  [
    "a category with every form of entry",
    `commands = { category = [ { packages.grep = pkgs.gnugrep; } pkgs.python3
       [ "[package] vercel description" "nodePackages.vercel" ] "nodePackages.yarn" ]; };`,
    "menu; vercel; yarn",
    /\[category\]\s+grep +- about gnugrep\s+python3 +- The host's Python\s+vercel +- \[package\] vercel description\s+yarn +- about yarn\s+vercel\nyarn$/,
  ],
  [
    "a table of categories",
    `commands = let packages = { inherit diffutils goreleaser; }; in {
       packages = [ "diffutils" "goreleaser" ];
       scripts = [ { prefix = "nix run .#"; inherit packages; } { name = "nix fmt"; help = "format Nix files"; } ];
       utilites = [ [ "GitHub utility" "gitAndTools.hub" ] [ "golang linter" "golangci-lint" ] ]; };`,
    "menu",
    /\[packages\]\s+diffutils.*\[scripts\].*nix run \.#goreleaser.*\[utilites\]\s+golangci-lint +- golang linter\s+hub +- GitHub utility/s,
  ],
  [
    "a list of commands",
    `commands = [ { category = "scripts"; package = "black"; } [ "[package] print hello" "hello" ] "nodePackages.yarn" ];`,
    "menu; black",
    /hello +- \[package\] print hello.*yarn.*\[scripts\]\s+black +- about black\s+black$/s,
  ],
  ["packages", nested(""), `menu; ${HAS_JQ}`, /a\.b +- A command-line JSON processor\s+hidden$/],
  ["expose", nested("expose = true;"), HAS_JQ, /^exposed$/],
  ["exposes", nested("exposes.a.b = true;"), HAS_JQ, /^exposed$/],
  ["help", nested('help = "default help"; commands.c = "true";'), "menu", /c +- default help/],
  ["helps", nested('helps.a.b = "run jq";'), "menu", /a\.b +- run jq/],
  ["prefix", nested('prefix = "nix run .#";'), "menu", /nix run \.#a\.b/],
  ["prefixes", nested('prefixes.a.b = "nix run ../#";'), "menu", /nix run \.\.\/#a\.b/],
  ["interpolate", nested('helps.a.b = "$((6 * 7))"; interpolate = true;'), "menu", /a\.b +- 42/],
  ["interpolates", nested('helps.a.b = "$((6 * 7))"; interpolates.a.b = true;'), "menu", /a\.b +- 42/],
  [
    "an unexposed package that could not be built",
    "commands.tools = [ { packages = { inherit unfree failing; }; } ];",
    "menu",
    /failing.*unfree/s,
  ],
  [
    "a command with a shebang, and null for what is not set",
    `commands = [ { name = "py"; help = null; package = null; command = ''
       #!/usr/bin/env python3
       print("Hello")
     ''; } ];`,
    "py",
    /^Hello$/,
  ],
  [
    "devshell.menu",
    `devshell.menu = { interpolate = true; width = 75; }; commands = [ { name = "a"; help = "$((6 * 7))"; } ];`,
    "menu",
    /a +- 42/,
  ],
  [
    "env",
    `env = [ { name = "HTTP_PORT"; value = 8080; } { name = "PATH"; prefix = "bin"; }
       { name = "XDG_CACHE_DIR"; eval = "$PRJ_ROOT/.cache"; } { name = "CARGO_HOME"; unset = true; } ];`,
    'echo $HTTP_PORT "${PATH#"$PRJ_ROOT"}" "${XDG_CACHE_DIR#"$PRJ_ROOT"}" ${CARGO_HOME-unset}',
    /^8080 \/bin:.* \/\.cache unset$/,
  ],
  [
    "an extra by its file",
    `imports = [ "\${devshell}/extra/locale.nix" ]; extra.locale.lang = "en_GB.UTF-8";`,
    "echo $LANG",
    /^en_GB\.UTF-8$/,
  ],
  ["language.go.package", "language.go.package = pkgs.go;", "go", /^go$/],
  [
    "language.perl",
    "language.perl = { package = pkgs.perl538; extraPackages = [ perl538Packages.FileNext ]; libraryPaths = [ ./lib ]; };",
    `perl -MGreeting -e 'Greeting::greet()'; case $PERL5LIB in *"$PRJ_ROOT/lib"*) echo " and lib"; esac`,
    /^hello from Perl and lib$/,
  ],
  [
    "_module.args",
    `_module.args.word = "passed"; imports = [ ({ word, ... }: { env.WORD = word; }) ];`,
    "echo $WORD",
    /^passed$/,
  ],
])("%s", (_, body, line, expected) => {
  expect(inside(project(body), line, { env: { CARGO_HOME: "set" } })).toMatch(expected);
});

testWithLib("devshell.prj_root_fallback", () => {
  const root = (fallback: string) => {
    box.write("mymodule.nix", `{ devshell.prj_root_fallback = ${fallback}; }`);
    return box.run([`${box.must(["devshell", "build"])}/entrypoint`, "printenv", "PRJ_ROOT"], {
      cwd: box.mkdir("sub"),
    });
  };
  const box = project("");
  box.commit();
  expect(root(`{ eval = "$(git rev-parse --show-toplevel)"; }`).stdout).toBe(`${box.project}\n`);
  expect(root("null")).toMatchObject({ stdout: "", stderr: expect.stringContaining("PRJ_ROOT") });
});
