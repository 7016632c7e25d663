import { describe, expect, test } from "bun:test";
import { sandbox, testWithLib } from "../harness/index.ts";
import { buildError, inside, nixPrograms, sandboxWithLib, tool } from "../packages/fixtures.ts";

const IMPORT = `imports = ["mymodule.nix"]\n`;
const module = (body: string) => `{ pkgs, lib, config, extraModulesPath, ... }:\n{\n${body}\n}\n`;
const project = (body: string, toml = "", files = {}) =>
  sandboxWithLib({ "devshell.toml": IMPORT + toml, "mymodule.nix": module(body), ...files });

const GREETER = `
  options.greeter = {
    enable = lib.mkEnableOption "the greeter";
    words = lib.mkOption { type = lib.types.listOf lib.types.str; default = [ "hi" ]; };
    package = lib.mkOption { type = lib.types.package; default = pkgs.hello; };
  };
  config = lib.mkIf config.greeter.enable {
    env.WORDS = toString config.greeter.words;
    devshell.packages = [ config.greeter.package ];
  };`;

describe("what a module sets", () => {
  testWithLib("its own table under `services` is no service, and stands beside those that are", () => {
    const box = project(
      `options.services.greeter.enable = lib.mkEnableOption "it"; config.env.ON = toString config.services.greeter.enable;`,
      'services.greeter.enable = true\nservices.web.command = "true"',
    );
    box.must(["devshell", "allow"]);
    expect(inside(box, "echo $ON; devshell services status")).toMatch(/^1\nweb +stopped\n?$/);
  });

  testWithLib("derivations stand where TOML has names", () => {
    const box = project(
      `devshell.packages = [ pkgs.multi "jq" (${tool("made", "made")}) ];
       devshell.packagesFrom = [ pkgs.with-inputs ];
       commands = [ { package = pkgs.cowsay; } ];
       env = [ { name = "DEV"; value = pkgs.multi.dev; } { name = "LIB"; package = pkgs.multi.lib; path = "lib"; } ];`,
    );
    const line = "multi; jq; made; tool2; ls $DEV/include $LIB $DEVSHELL_DIR/share/man/man1 | grep multi.[hs1]; menu";
    const output = inside(box, line);
    expect(output).toStartWith("multi\njq-1.7\nmade\ntool2\n");
    for (const part of ["multi.h", "libmulti.so", "multi.1", "A cow that repeats"]) expect(output).toContain(part);
    expect(nixPrograms(box, () => inside(box, "true"))).toEqual([]);
  });

  testWithLib("store paths inside strings are realised, rooted, and made again when they are gone", () => {
    const box = project(
      `commands = [ { name = "say"; command = "\${pkgs.hello}/bin/hello; cat \${./note} \${builtins.toFile "t" "text"}"; } ];`,
      "",
      { note: "note " },
    );
    const expected = "Hello, world!\nnote text";
    expect(inside(box, "say")).toBe(expected);
    box.must(["nix-collect-garbage"]);
    expect(nixPrograms(box, () => expect(inside(box, "say")).toBe(expected))).toEqual([]);
    box.delete("~/.cache/devshell/roots");
    box.must(["nix-collect-garbage"]);
    expect(inside(box, "say")).toBe(expected);
  });

  testWithLib("a derivation that the garbage collector took is evaluated again", () => {
    const box = project(`devshell.packages = [ (${tool("made", "made")}) ];`);
    inside(box, "made");
    box.delete("~/.cache/devshell/roots");
    box.must(["nix-collect-garbage"]);
    expect(inside(box, "made")).toBe("made");
  });

  testWithLib("it applies at its import, and mkDefault, mkForce, mkBefore and mkAfter move it", () => {
    const step = (word) => `{ name = "ORDER"; eval = "$ORDER ${word}"; }`;
    const box = sandboxWithLib({
      "devshell.toml": `imports = ["first.toml", "mymodule.nix"]
        name = "toml"
        env = { LATE = "toml", FORCED = "toml" }
        envs = [{ name = "ORDER", eval = "$ORDER toml" }]`,
      "first.toml": `env = { EARLY = "first", WEAK = "first" }\nenvs = [{ name = "ORDER", eval = "$ORDER first" }]`,
      "a.nix": `{ envs = [ ${step("a")} ]; }`,
      "b.nix": `{ envs = [ ${step("b")} ]; }`,
      "mymodule.nix": module(`
        imports = [ ./a.nix ./b.nix ];
        devshell.name = lib.mkForce "forced";
        env = { EARLY = "nix"; LATE = "nix"; WEAK = lib.mkDefault "nix"; ALONE = lib.mkDefault "nix";
                FORCED = lib.mkForce "nix"; OFF = lib.mkIf false "nix"; NAME = config.devshell.name; };
        envs = lib.mkMerge [ (lib.mkAfter [ ${step("after")} ]) [ ${step("nix")} ] (lib.mkBefore [ ${step("before")} ]) ];
        commands = [ { name = "seen"; command = "echo '\${lib.concatMapStrings (one: lib.removePrefix "$ORDER" one.eval) config.envs}'"; } ];`),
    });
    expect(inside(box, "echo $EARLY $LATE $WEAK $ALONE $FORCED $OFF $NAME")).toBe("nix toml first nix nix forced");
    const order = " before first a b nix toml after";
    expect(inside(box, 'echo "$ORDER"; seen')).toBe(`${order}\n${order}`);
    expect(box.devshell("allow").code).toBe(0);
    expect(JSON.parse(box.devshell("check", "--json").stdout).name).toBe("forced");
  });

  testWithLib("it can import an extra, and give it derivations", () => {
    const box = project(
      `imports = [ "\${extraModulesPath}/language/go.nix" ];
       language.c.includes = [ pkgs.libanswer ];
       language.rust.packageSet = pkgs.fenix.complete;`,
    );
    expect(inside(box, "go; echo $GO111MODULE; cargo; pkg-config --modversion answer")).toBe(
      "go\non\ncargo nightly\n1.0",
    );
  });

  testWithLib("its settings for nixpkgs hold for its own `pkgs` and for the TOML's names", () => {
    const box = project(
      `nixpkgs = { config.allowUnfree = true; overlays = [ ./overlay.nix ]; };
       env.UNFREE = "\${pkgs.unfree}/bin/unfree";
       devshell.packages = [ pkgs.one ];`,
      `devshell.packages = ["two"]`,
      { "overlay.nix": `pkgs: _: { one = ${tool("one", "1")}; two = ${tool("two", "2")}; }` },
    );
    expect(inside(box, "$UNFREE; one; two")).toBe("unfree\n1\n2");
    expect(nixPrograms(box, () => inside(box, "true"))).toEqual([]);
  });

  testWithLib("it can add a named shell, and a named shell can set its options", () => {
    const box = project(
      `options.colour = lib.mkOption { default = "none"; };
       config.env.COLOUR = config.colour;
       config.shells.red = { env.COLOUR = "red"; env.BAD = "x"; devshell.packages = [ pkgs.hello ]; };
       config.shells.broken.env.BAD = "\${pkgs.failing}";`,
      `shells.blue.colour = "blue"`,
    );
    const run = (name, line) => box.devshell("--use", name, "run", "bash", "-c", line);
    expect(inside(box, "echo $COLOUR")).toBe("none");
    expect(run("blue", "echo $COLOUR").stdout).toBe("blue\n");
    expect(run("red", "echo $COLOUR; hello").stdout).toBe("red\nHello, world!\n");
    expect(run("green", "true").stderr).toContain("the shells are `blue`, `broken` and `red`");
  });

  testWithLib("a path stays a path of the project, so a dotenv file is not copied", () => {
    const box = project("devshell.dotenv = [ ./.env ]; env.HERE = ./.;", "", { ".env": "TOKEN=hunter2" });
    expect(inside(box, 'echo "$TOKEN $HERE"')).toBe(`hunter2 ${box.project}`);
    expect(box.run(["grep", "-rl", "hunter2", box.store, box.path("~/.cache")]).stdout).toBe("");
  });
});

describe("options that a module declares", () => {
  testWithLib("the TOML sets them, naming packages", () => {
    const box = project(GREETER, `[greeter]\nenable = true\nwords = ["good", "day"]\npackage = "python3.pkgs.black"`);
    expect(inside(box, "echo $WORDS; black")).toBe("good day\nblack");
    box.write("devshell.local.toml", "greeter.enable = false");
    expect(inside(box, "echo $WORDS; type -p black || echo none")).toBe("\nnone");
  });

  testWithLib("they may lie beside devshell's own, or take an extra's place", () => {
    const box = project(
      `options.language.zig.level = lib.mkOption { };
       options.language.go.package = lib.mkOption { };
       config.env.SEEN = "\${toString config.language.zig.level} \${config.language.go.package}";`,
      `language.zig.level = 3\nlanguage.go.package = "mine"`,
    );
    expect(inside(box, "echo $SEEN $GO111MODULE")).toBe("3 mine");
  });

  testWithLib("Nix starts again only for an edit to what the module reads", () => {
    const toml = (name, foo) => `${IMPORT}devshell.name = "${name}"\ndevshell.packages = ["hello"]\nenv.FOO = "${foo}"`;
    const box = project(
      `env.NAME = config.devshell.name; env.BIN = lib.makeBinPath config.devshell.packages;
       devshell.motd = "width \${toString config.devshell.menu.width}";`,
    );
    const enter = (name, foo) => {
      box.write("devshell.toml", toml(name, foo));
      return nixPrograms(box, () => expect(inside(box, "echo $NAME $FOO; ls $BIN")).toBe(`${name} ${foo}\nhello`));
    };
    expect(enter("one", "a")).toEqual(["nix-instantiate", "nix-instantiate", "nix-store"]);
    expect(enter("one", "b")).toEqual([]);
    expect(enter("two", "b")).toEqual(["nix-instantiate"]);
    expect(enter("one", "c")).toEqual([]);
  });

  testWithLib("`check` leaves unknown keys unchecked until the project is allowed", () => {
    const box = project(GREETER, "greeter.enable = true\ngreeter.wrods = []");
    const before = box.devshell("check");
    expect(before).toMatchObject({ code: 0, stderr: expect.stringContaining("unchecked key `greeter`") });
    expect(box.nixCalls()).toEqual([]);
    expect(buildError(box)).toMatch(/unknown key `greeter.wrods`.*devshell.toml:3:.*did you mean `words`/s);
    box.write("devshell.toml", `${IMPORT}greeter.enable = true`);
    box.must(["devshell", "allow"]);
    expect(box.devshell("check")).toMatchObject({ code: 0, stderr: expect.not.stringContaining("unchecked") });
  });
});

describe("errors", () => {
  testWithLib.each([
    ["a wrong type in the TOML", GREETER, `greeter.words = [1]`, /cannot take this value.*devshell.toml:2:.*string/s],
    [
      "an unknown package in the TOML",
      GREETER,
      `greeter.package = "nope"`,
      /unknown package `nope`.*devshell.toml:2:/s,
    ],
    ["an unknown option", "devshell.pakages = [ ];", "", /unknown option.*mymodule.nix:3:.*`devshell.packages`/s],
    ["a wrong type in the module", "\ndevshell.name = 3;", "", /`devshell.name` must be text.*mymodule.nix:4:/s],
    ["a syntax error", "oops", "", /mymodule.nix cannot be evaluated.*devshell.toml:1:.*syntax error/s],
    ["an unfree package", "devshell.packages = [ pkgs.unfree ];", "", /`unfree`.*mymodule.nix:3:.*allowUnfree/s],
    ["an unfree path", 'env.A = "${pkgs.unfree}";', "", /has an unfree license.*allowUnfree/s],
    ["a failed build", 'env.A = "${pkgs.failing}";', "", /failed to build.*mymodule.nix:3:.*frobnicator/s],
    ["a function", "nixpkgs.overlays = [ (_: _: { }) ];", "", /`nixpkgs.overlays` holds a function.*file of its own/s],
  ])("%s", (_, body, toml, message) => {
    expect(buildError(project(body, toml))).toMatch(message);
  });

  test("a package set without `lib` cannot evaluate modules", () => {
    const box = sandbox({ "devshell.toml": IMPORT, "mymodule.nix": "{ }" });
    expect(buildError(box)).toMatch(/the package set has no `lib`.*devshell.toml:1:/s);
  });

  test("`check` evaluates no module of a project that is not allowed", () => {
    const box = sandbox({ "devshell.toml": `${IMPORT}mine.on = true`, "mymodule.nix": "{ }" });
    expect(box.devshell("check")).toMatchObject({ code: 0, stderr: expect.stringContaining("unchecked key `mine`") });
    expect(box.nixCalls()).toEqual([]);
  });
});
