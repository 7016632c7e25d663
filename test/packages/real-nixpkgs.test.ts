// Evaluation only: nothing of the real nixpkgs is built.
import { expect } from "bun:test";
import { REAL_NIXPKGS, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { IS_OLD_NIXPKGS, testWithTodaysNixpkgs } from "../harness/tiers.ts";
import { buildError, inside, SYSTEM } from "./fixtures.ts";

const box = sandbox({}, { shared: true });
box.env.DEVSHELL_NIXPKGS = REAL_NIXPKGS;
// Records what devshell wants realised, and stops it there.
box.write(`${box.bin}/nix-store`, `#!/bin/sh\nprintf '%s\\n' "$@" >"${box.root}/wanted"\nexit 1`);

function evaluate(expression: string) {
  const code = `with import ${REAL_NIXPKGS} { config = { }; overlays = [ ]; }; ${expression}`;
  return JSON.parse(box.must(["nix-instantiate", "--eval", "--strict", "--json", "--expr", code]));
}

/** The outputs that a config needs, each as `DRV!OUTPUT`. */
function wanted(toml: string): string[] {
  box.write({ "devshell.toml": toml, "../wanted": "" });
  expect(buildError(box)).toContain("cannot get");
  return box
    .read("../wanted")
    .split("\n")
    .filter((word) => word.includes(".drv!"));
}

const outputs = (list: string) => evaluate(`map (one: "\${one.drvPath}!\${one.outputName}") (${list})`);

testWithNixpkgs("names give the outputs that nixpkgs itself gives", () => {
  const toml = `[devshell]
    packages = ["pkgs.hello", "jq", "openssl.dev", "python3.pkgs.six"]
    packagesFrom = ["gnugrep"]`;
  const expected = outputs(
    `[ hello openssl.dev python3.pkgs.six ] ++ map (name: jq.\${name}) jq.meta.outputsToInstall`,
  );
  const found = wanted(toml);
  expect(found).toEqual(expect.arrayContaining(expected));
  expect(found.join()).toMatch(/-pcre.*-bash-interactive-/);
});

testWithNixpkgs("versions are found under nixpkgs' own names", () => {
  const [node, python, go, postgres] = evaluate(`[ (lib.versions.major nodejs.version)
    (lib.versions.majorMinor python3.version) (lib.versions.majorMinor go.version) (lib.versions.major postgresql.version) ]`);
  const toml = `devshell.packages = ["nodejs@${node}", "python@${python}", "go@${go}", "postgresql@${postgres}"]`;
  const found = wanted(toml).join();
  for (const name of [`nodejs-${node}.`, `python3-${python}.`, `go-${go}`, `postgresql-${postgres}.`])
    expect(found).toContain(name);
  box.write("devshell.toml", `devshell.packages = ["python@1"]`);
  expect(buildError(box)).toMatch(new RegExp(`no version 1 of \`python\`.*it has .*${python}`, "s"));
});

testWithNixpkgs("a slip gets near names", () => {
  box.write("devshell.toml", `devshell.packages = ["ripgrpe", "python3.pkgs.requets", "python3Packages"]`);
  expect(buildError(box)).toMatch(/`ripgrep`.*`python3.pkgs.requests`.*`python3Packages` is not a package/s);
});

const withMeta = (meta: string) =>
  `_: prev: { sample = prev.stdenvNoCC.mkDerivation { name = "sample-1.0"; meta = with prev.lib; { ${meta} }; }; }`;
const OTHER = SYSTEM === "aarch64-linux" ? "x86_64-linux" : "aarch64-linux";
const SAMPLE = `devshell.packages = ["sample"]\n[nixpkgs]\noverlays = ["./overlay.nix"]\n`;

testWithNixpkgs.each([
  ["has an unfree license", "license = licenses.unfree;"],
  ["is marked as broken", "broken = true;"],
  ["is marked as insecure", `knownVulnerabilities = [ "CVE-0000-0000" ];`],
])("a package that %s is refused, with the line that accepts it", (fault, meta) => {
  box.write({ "overlay.nix": withMeta(meta), "devshell.toml": SAMPLE });
  const error = buildError(box);
  expect(error).toContain(`the package \`sample\` (sample-1.0) ${fault}`);
  expect(error).toContain("devshell.toml:1:");
  expect(wanted(SAMPLE + /config\..*/.exec(error)?.[0]).join()).toContain("-sample-1.0.drv");
});

testWithNixpkgs("a package for another system is refused, with the way to limit it", () => {
  box.write({ "overlay.nix": withMeta(`platforms = [ "mips-linux" "${OTHER}" ];`), "devshell.toml": SAMPLE });
  const error = buildError(box);
  expect(error).toContain("`sample` (sample-1.0) is not available for this system");
  // nixpkgs of 2020 does not list the platforms in its refusal.
  expect(error).toContain(IS_OLD_NIXPKGS ? "does not say which systems have it" : `platforms = ["${OTHER}"]`);
});

testWithNixpkgs("a Nix file goes through the real callPackage, and a flake's `pkgs` takes overlays", () => {
  box.write({
    "tool.nix": "{ hello }: hello",
    "overlay.nix": "final: _: { sample = final.gnused; }",
    "flake.nix": `{ outputs = _: { devShells.${SYSTEM}.default.pkgs = import ${REAL_NIXPKGS} { config = { }; overlays = [ ]; }; }; }`,
  });
  const found = wanted(`${SAMPLE.replace('"sample"', '"sample", "./tool.nix"')}flake = true`);
  box.delete("flake.nix");
  expect(found).toEqual(expect.arrayContaining(outputs("[ hello gnused ]")));
});

testWithNixpkgs("a module is evaluated by this nixpkgs' own lib", () => {
  box.write({
    "devshell.toml": `imports = ["module.nix"]\nmine.tools = ["hello"]\nenv.FORCED = "toml"`,
    "module.nix": `{ pkgs, lib, config, extraModulesPath, ... }: {
      options.mine.tools = lib.mkOption { type = lib.types.listOf lib.types.package; };
      config.env = { NAME = (lib.head config.mine.tools).pname + " " + config.devshell.name; FORCED = lib.mkForce "nix"; };
    }`,
  });
  expect(inside(box, "echo $NAME $FORCED")).toBe("hello devshell nix");
  box.write("module.nix", "{ devshell.pakages = [ ]; }");
  expect(buildError(box)).toContain("did you mean `devshell.packages`");
  box.write("module.nix", `{ pkgs, ... }: { packages = [ pkgs.hello ]; env.SED = "\${pkgs.gnused}/bin/sed"; }`);
  expect(wanted(`imports = ["module.nix"]`)).toEqual(expect.arrayContaining(outputs("[ hello gnused ]")));
});

testWithTodaysNixpkgs("the ready-made services find their servers, in a chosen version and with extensions", () => {
  const tables = ["mysql", "redis", "mailpit", "memcached"].map((name) => `[services.${name}]`).join("\n");
  const postgres = '[services.postgres]\npackage = "postgresql@16"\nextensions = ["postgis", "vector", "citext"]';
  const extended = "(postgresql_16.withPackages (ps: [ ps.pgvector ps.postgis ]))";
  const expected = outputs(`[ mariadb redis mailpit memcached ${extended} ]`);
  expect(wanted(`${tables}\n${postgres}`)).toEqual(expect.arrayContaining(expected));
  expect(wanted('services.mysql.package = "mysql@8.4"')).toEqual(expect.arrayContaining(outputs("[ mysql84 ]")));
});
