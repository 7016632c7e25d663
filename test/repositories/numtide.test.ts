import { describe, expect, test } from "bun:test";
import { HOOK, type Sandbox, SHELLS, sandbox, testWithLib } from "../harness/index.ts";
import { buildError, inside, lockFlake, SYSTEM, tool } from "../packages/fixtures.ts";
import { EARLY_2021, numtideFlake, numtideProject } from "./numtide-fixture.ts";

const TOML = `[devshell]\npackages = ["jq"]\n[[env]]\nname = "MIDDLE"\neval = "$FIRST+toml"\n`;
const ADDS = `{ env = [ { name = "FIRST"; value = 1; } ]; } toml {
  devshell = { name = "theirs"; packages = [ pkgs.hello ]; startup.mark.text = "export STEP=ran"; };
  env = [ { name = "LAST"; eval = "$MIDDLE+flake"; } { name = "TOOL"; value = pkgs.tool1; } { name = "PATH"; prefix = "bin"; } ];
  commands = [ { name = "say"; help = "talks"; command = "\${pkgs.tool2}/bin/tool2"; } { package = pkgs.cowsay; } ];
}`;
const NEW_JQ = `{ jq = ${tool("jq", "overlaid", "final")}; }`;

describe("a flake that loads the TOML file", () => {
  test("adds its packages, variables, commands and steps, and an edit of the TOML starts no Nix", () => {
    const box = numtideProject({ "devshell.toml": TOML, "bin/own": "#!/bin/sh\necho own" }, { modules: ADDS });
    const line = "echo $LAST $STEP $DEVSHELL_NAME; jq; hello; say; cowsay x; own; $TOOL/bin/tool1";
    expect(inside(box, line)).toBe("1+toml+flake ran theirs\njq-1.7\nHello, world!\ntool2\n< x >\nown\ntool1");
    expect(inside(box, "menu")).toMatch(
      /^\s*\[general commands\]\s+cowsay +- A cow.*\n +menu +- .*\n +say +- talks\n$/,
    );
    expect(inside(box, 'path=$(type -p bash); echo "${path#$DEVSHELL_DIR}"')).toBe("/bin/bash");
    expect(box.must(["git", "status", "--porcelain"])).toBe("");
    expect(box.nixCalls()).not.toEqual([]);
    box.write("devshell.toml", `${TOML.replace("+toml", "+edited")}[aliases]\nl = "ls"`);
    box.write("devshell.local.toml", `env.LAST.eval = "$LAST+mine"`);
    expect(inside(box, "echo $LAST")).toBe("1+edited+flake+mine");
    expect(box.nixCalls()).toEqual([]);
    box.write("flake.nix", numtideFlake(box, { modules: ADDS.replace("value = 1", "value = 2") }));
    expect(inside(box, "echo $FIRST")).toBe("2");
  });

  test("gives its overlays and its licence settings, unless it is turned off", () => {
    const toml = `devshell.packages = ["jq", "unfree"]`;
    const box = numtideProject({ "devshell.toml": toml }, { overlay: NEW_JQ, config: "{ allowUnfree = true; }" });
    expect(inside(box, "jq; unfree")).toBe("overlaid\nunfree");
    box.write("devshell.local.toml", "nixpkgs.flake = false");
    expect(buildError(box)).toContain("unfree");
    box.append("devshell.local.toml", "\nnixpkgs.config.allowUnfree = true");
    expect(inside(box, "jq")).toBe("jq-1.7");
  });

  test("keeps its overlays under `nixpkgs.config`, and its additions under another nixpkgs", () => {
    const files = { "devshell.toml": `devshell.packages = ["jq", "unfree"]\nnixpkgs.config.allowUnfree = true` };
    const box = numtideProject(files, { overlay: NEW_JQ, modules: ADDS });
    expect(inside(box, "jq; unfree")).toBe("overlaid\nunfree");
    expect(inside(box, "jq; hello", { env: { DEVSHELL_NIXPKGS: box.path("../nixpkgs") } })).toBe(
      "jq-1.7\nHello, world!",
    );
  });

  testWithLib("gives Nix modules its `pkgs`, and its additions in `config`", () => {
    const module = `{ pkgs, config, ... }: {
      devshell.packages = [ pkgs.jq ];
      env = [ { name = "NAME"; value = config.devshell.name; } ];
    }`;
    const files = { "devshell.toml": 'imports = ["./own.nix"]', "own.nix": module };
    const box = numtideProject(files, { modules: ADDS, overlay: NEW_JQ, withLib: true });
    expect(inside(box, "jq; hello; echo $NAME")).toBe("overlaid\nHello, world!\ntheirs");
  });

  test("loads its other TOML files itself", () => {
    const files = { "devshell.toml": TOML, "more.toml": `[[env]]\nname = "MORE"\nvalue = "yes"` };
    const box = numtideProject(files, { modules: "toml (pkgs.devshell.importTOML ./more.toml)" });
    expect(inside(box, "echo $MORE $MIDDLE")).toBe("yes +toml");
  });

  test("says how to go on when it is broken", () => {
    const box = numtideProject({ "devshell.toml": TOML }, { modules: 'toml (throw "no luck")' });
    expect(buildError(box)).toMatch(/default dev shell cannot be evaluated.*no luck.*nixpkgs.flake = false/s);
    box.write("flake.nix", numtideFlake(box, { modules: "toml pkgs.nope" }));
    expect(buildError(box)).toMatch(/┌ flake.nix:8:.*'nope' missing/s);
  });

  const PARSED = "builtins.fromTOML (builtins.readFile ./devshell.toml)";
  const FIRST = `{ env = [ { name = "FIRST"; value = 1; } ]; }`;
  const ways: Record<string, (box: Sandbox) => void> = {
    "with builtins.fromTOML": (box) =>
      box.write("flake.nix", box.read("flake.nix").replace(/toml = .*/, `toml = ${PARSED};`)),
    "in its one named shell": (box) =>
      box.write({
        "flake.nix": box.read("flake.nix").replace(".default = pkgs", ".dev = pkgs"),
        ".envrc": "use flake .#dev",
      }),
    "with no flake.lock": (box) => box.delete("flake.lock"),
    "with a numtide/devshell of early 2021": (box) => {
      box.write(EARLY_2021);
      for (const file of ["../numtide/nix/importTOML.nix", "flake.lock"]) box.delete(file);
      lockFlake(box);
    },
  };

  test.each(Object.keys(ways))("counts %s", (way) => {
    const box = numtideProject({ "devshell.toml": TOML }, { modules: `${FIRST} toml`, overlay: NEW_JQ });
    ways[way]?.(box);
    box.commit();
    box.nixCalls();
    expect(box.devshell("check").stderr).toContain("flake.nix may load devshell.toml");
    expect(box.nixCalls()).toEqual([]);
    expect(box.devshell("allow").stderr).not.toContain("warning");
    expect(inside(box, "echo $MIDDLE; jq")).toBe("1+toml\noverlaid");
    expect(box.must(["git", "status", "--porcelain"])).toBe("");
    box.nixCalls();
    box.write("devshell.toml", `${TOML.replace("+toml", "+edited")}[aliases]\nl = "ls"`);
    expect(inside(box, "echo $MIDDLE; jq")).toBe("1+edited\noverlaid");
    expect(box.nixCalls()).toEqual([]);
  });

  test("follows the values that it takes from the parsed file, and adds none of them twice", () => {
    const more = `{ name = "COPY"; value = builtins.head data.devshell.packages; }`;
    const modules = `(let data = ${PARSED}; in data // { env = data.env ++ [ ${more} ]; })`;
    const toml = TOML.replace("$FIRST", "$MIDDLE");
    const box = numtideProject({ "devshell.toml": toml }, { modules });
    expect(inside(box, "echo $MIDDLE $COPY")).toBe("+toml jq");
    box.write("devshell.toml", toml.replace("jq", "hello"));
    expect(inside(box, "echo $COPY")).toBe("hello");
  });

  test("is left out with a warning where several named shells load it", () => {
    const box = numtideProject({ "devshell.toml": TOML });
    box.write("flake.nix", box.read("flake.nix").replace(/\.default( = pkgs.*\]);/, " = rec { a$1; b = a; };"));
    expect(box.devshell("allow").stderr).toContain("dev shells `a`, `b` load devshell.toml, but none is its default");
  });

  test("is not evaluated by the hook for a project that was allowed without it", async () => {
    const box = numtideProject({ "devshell.toml": TOML }, { modules: ADDS });
    const flake = box.read("flake.nix");
    box.delete("flake.nix");
    box.devshell("allow");
    box.write("flake.nix", flake);
    const t = await box.terminal("bash", { rc: HOOK.bash });
    await t.waitFor("devshell allow");
    expect(await t.run("echo [$FIRST]")).toContain("[]");
  });
});

describe("nix/devshell.toml", () => {
  const files = {
    "nix/devshell.toml": `${TOML}[[env]]\nname = "PATH"\nprefix = "bin"`,
    "bin/own": "#!/bin/sh\necho own",
  };
  const parts = { toml: "./nix/devshell.toml", overlay: NEW_JQ };

  test("has the flake's folder as its root, from anywhere and with --config", () => {
    const box = numtideProject(files, parts);
    const expected = `${box.project}\noverlaid\nown`;
    for (const cwd of [".", "nix", "bin"]) expect(inside(box, "echo $PRJ_ROOT; jq; own", { cwd })).toBe(expected);
    expect(box.devshell("--config", box.path("nix/devshell.toml"), "run", "jq", { cwd: "~/" }).stdout).toBe(
      "overlaid\n",
    );
    expect(box.must(["git", "status", "--porcelain"])).toBe("");
  });

  test("stays a project of its own where it has a lock file", () => {
    const box = numtideProject({ "nix/devshell.toml": "", "nix/devshell.lock": '{"version":1,"sources":{}}' }, parts);
    expect(inside(box, "echo $PRJ_ROOT", { cwd: "nix" })).toBe(box.path("nix"));
  });

  test.each([...SHELLS])("is entered on cd in %s", async (shell) => {
    const box = numtideProject(files, parts);
    box.devshell("allow");
    box.devshell("build");
    const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "~/" });
    for (const folder of ["nix", "bin"]) {
      await t.run(`cd ${box.path(folder)}`);
      expect(await t.run("jq; own")).toBe("overlaid\nown");
    }
  });
});

test("advice for a file that a shell.nix loads names the personal file", () => {
  const box = sandbox({
    "devshell.toml": 'devshell.packages = ["unfree"]',
    "shell.nix": "(import <devshell> { }).fromTOML ./devshell.toml",
  });
  expect(buildError(box)).toMatch(/add to devshell.local.toml:\s+\[nixpkgs\]/);
});

test("what an .envrc does besides loading the flake's shell is named, until the config does it too", () => {
  const toml = `[[env]]\nname = "PATH"\nprefix = "bin"\n[[env]]\nname = "PORT"\nvalue = 80`;
  const envrc = "export EARLY=1\nuse flake\ndotenv\nPATH_add scripts\nexport PORT=90\nPATH_add ./bin";
  const box = numtideProject({ "devshell.toml": toml, ".envrc": envrc });
  const named = (...args: string[]) => {
    const { stdout, stderr } = box.devshell(...args);
    return (stdout + stderr).match(/(?<=^ +it ).*/gm);
  };
  const all = ["reads .env", "sets EARLY", "adds to PATH, in line 4", "sets PORT, in line 5"];
  for (const args of [["run", "true"], ["allow"], ["check"], ["doctor"]]) expect(named(...args)).toEqual(all);
  box.write(
    "devshell.local.toml",
    `devshell.dotenv = [".env"]\nenv = { EARLY = 1, PORT = 70, PATH.prefix = "scripts" }`,
  );
  expect(named("allow")).toBeNull();
  box.write(".envrc", "use flake .#ci\nlayout go");
  expect(named("check")).toEqual(["loads the flake .#ci", "runs bash, in line 2"]);
});

test("`lock` advises the personal file for a package that another system lacks, and that ends the warning", () => {
  const box = sandbox({
    "devshell.toml": 'devshell.packages = ["only-here"]',
    "shell.nix": "(import <devshell> { }).fromTOML ./devshell.toml",
  });
  const overlay = `final: prev: if prev.system == "${SYSTEM}" then { only-here = prev.hello; } else { }`;
  box.write(
    "devshell.toml",
    `nixpkgs.url = "${box.pkgsRepo("../nixpkgs", { "only.nix": overlay }).url}"\n${box.read("devshell.toml")}`,
  );
  delete box.env.DEVSHELL_NIXPKGS;
  expect(box.devshell("lock").stderr).toMatch(/is not available for.*\[nixpkgs\] systems in devshell.local.toml/s);
  box.write("devshell.local.toml", `nixpkgs.systems = ["${SYSTEM}"]`);
  expect(box.devshell("lock").stderr).toMatch(/^(?!.*not available).*is up to date/s);
});

describe("check", () => {
  test("names the .envrc of a subfolder", () => {
    const box = sandbox({ "devshell.toml": "", "web/.envrc": "export A=1", "web/src/.envrc": "source_up\n" });
    const { stderr } = box.devshell("check", { cwd: "web/src" });
    expect(stderr.match(/^warning: .*/gm)).toHaveLength(1);
    expect(stderr).toMatch(/(\.\.|web)\/.envrc is not used.*extends = "\.\."/s);
    box.write({ "api/.envrc": "export A=1", "api/devshell.toml": "" });
    box.commit();
    expect(box.devshell("check").stderr.match(/\S+(?= is not used)/g)).toEqual(["web/.envrc"]);
  });

  test("says that a flake does not load the TOML file, and takes nothing from it", () => {
    const box = numtideProject({ "devshell.toml": TOML }, { modules: ADDS.replace(" toml ", " "), overlay: NEW_JQ });
    expect(box.devshell("check").stderr).toContain("flake.nix may load devshell.toml");
    expect(box.nixCalls()).toEqual([]);
    box.devshell("allow");
    expect(box.devshell("check").stderr).toMatch(/no dev shell of the flake loads devshell.toml.*flake.nix:7/s);
    expect(box.devshell("doctor").stdout).toContain("no dev shell of the flake loads");
    box.write("flake.nix", box.read("flake.nix").replace(/toml = .*/, ""));
    box.devshell("allow");
    for (const command of ["check", "doctor"]) {
      const { stdout, stderr } = box.devshell(command);
      expect(stdout + stderr).toMatch(/flake.nix does not load devshell.toml.*the nixpkgs in flake.lock/s);
    }
    expect(inside(box, "jq; echo [$LAST]")).toBe("jq-1.7\n[]");
  });

  test("names what numtide/devshell would refuse, but not in the personal file", () => {
    const toml = `devshell = { packages = ["jq", "jq@1.7", "lib-finder"], dotenv = [".env"] }\nenv.A = 1\nlanguage.go = {}`;
    const box = numtideProject({ "devshell.toml": toml, "devshell.local.toml": `aliases.l = "ls"` });
    expect(box.devshell("check").stderr.match(/^warning: .*/gm)).toEqual([
      "warning: numtide/devshell cannot find the package `jq@1.7`, as it takes only names in nixpkgs",
      "warning: numtide/devshell does not know the key `devshell.dotenv`",
      "warning: numtide/devshell takes `env` only as a list",
      "warning: numtide/devshell knows `language.go` only once that extra is imported",
    ]);
    box.write("devshell.toml", TOML);
    expect(box.devshell("check").stderr).not.toContain("warning");
  });

  test("says what is left out without a flake.lock, and what a shell.nix pins", () => {
    const box = numtideProject({ "devshell.toml": "" });
    box.delete("flake.lock");
    expect(box.devshell("run", "--locked", "true").stderr).toContain("is left out, as it has no flake.lock");
    lockFlake(box);
    expect(box.devshell("check").stderr).not.toContain("left out");
    for (const name of ["flake.lock", "flake.nix"]) box.delete(name);
    box.write("shell.nix", 'import (fetchTarball "https://example.org/nixpkgs/abc.tar.gz") { }');
    expect(box.devshell("check").stderr).toMatch(
      /shell.nix pins its own.*url = "https:\/\/example.org\/nixpkgs\/abc.tar.gz"/s,
    );
  });
});
