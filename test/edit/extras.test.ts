// `add` and `remove` where an extra provides the package, and the advice that `add` gives.
import { describe, expect, test } from "bun:test";
import { providerOf, withExtraPackage, withoutExtraPackage } from "../../src/edit/extra-packages.ts";
import { sandbox } from "../harness/index.ts";
import { overlayOf } from "../lock/history.ts";

function project(config: string) {
  const box = sandbox({ "devshell.toml": config });
  const versions = { go: "1.25.0", go_1_24: "1.24.3", go_1_23: "1.23.9", postgresql_16: "16.4" };
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlayOf(versions) });
  return box;
}

test("the virtualenv follows `add python@3.14`, and `remove` gives the file back", () => {
  const config = "[language.python]\nvenv = true\n";
  const box = sandbox({ "devshell.toml": config });
  expect(box.devshell("add", "python@3.14").stderr).toContain(
    "added python@3.14 (3.14) to [language.python] in devshell.toml, in place of python3\n",
  );
  expect(box.read("devshell.toml")).toBe(`${config}package = "python@3.14"\n`);
  expect(box.must(["devshell", "run", "sh", "-c", 'cat "$VIRTUAL_ENV/pyvenv.cfg"'])).toContain("minimal-3.14");
  for (const name of ["python", "python3", "python@3.14"])
    expect(box.devshell("add", name).stderr).toContain("python@3.14 (3.14) comes with [language.python] already");
  expect(box.devshell("remove", "python@3.13")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/help: .*python@3.14/),
  });
  expect(box.devshell("remove", "python").stderr).toContain("[language.python] is back to its default, python3");
  expect(box.read("devshell.toml")).toBe(config);
  expect(box.devshell("remove", "python").stderr).toContain("it comes with [language.python]: delete that table");
});

test("a service's package, an attribute's name, and a version in the list that would hide the extra's", () => {
  const box = project('packages = ["go@1.23"]\n[language.go]\n[services.postgres]\n');
  box.must(["devshell", "add", "postgresql_16", "go@1.24"]);
  expect(Bun.TOML.parse(box.read("devshell.toml"))).toEqual({
    packages: ["go@1.24"],
    language: { go: { package: "go@1.24" } },
    services: { postgres: { package: "postgresql_16" } },
  });
  box.must(["devshell", "remove", "go", "postgresql"]);
  expect(box.read("devshell.toml")).toBe("packages = []\n[language.go]\n[services.postgres]\n");
});

test("Yarn and pnpm go to `package_manager`, and another vendor's JDK to [language.java]", () => {
  const config = '[language.java]\n[language.node]\npackage = "nodejs-of-host"\n';
  const box = sandbox({ "devshell.toml": config });
  box.must(["devshell", "add", "yarn@3", "zulu"]);
  expect(box.devshell("add", "yarn@4").stderr).toContain("to [language.node] in devshell.toml, in place of yarn@3");
  box.must(["devshell", "add", "yarn", "pnpm@9"]);
  expect(Bun.TOML.parse(box.read("devshell.toml"))).toMatchObject({
    devshell: { packages: ["pnpm@9"] },
    language: { java: { package: "zulu" }, node: { package_manager: "yarn@4" } },
  });
  box.must(["devshell", "remove", "yarn", "zulu"]);
  expect(box.read("devshell.toml")).toStartWith(config);
});

test("--use sets it for that shell alone", () => {
  const box = project("[language.go]\n[shells.old]\n");
  box.must(["devshell", "add", "--use", "old", "go@1.23"]);
  expect(box.must(["devshell", "run", "go"])).toBe("1.25.0");
  expect(box.must(["devshell", "--use", "old", "run", "go"])).toBe("1.23.9");
  expect(box.devshell("remove", "go").stderr).toContain("run `devshell remove --use old go`");
});

test("a personal file neither turns an extra on for the team, nor wins in silence", () => {
  const box = project("packages = []\n");
  box.write("devshell.local.toml", '[language.go]\npackage = "go@1.23"\n');
  box.must(["devshell", "add", "go@1.24"]);
  expect(box.read("devshell.toml")).toBe('packages = ["go@1.24"]\n');
  box.write("devshell.toml", "[language.go]\n");
  expect(box.devshell("add", "go@1.24").stderr).toMatch(/stays on `go@1.23` for you\n.*devshell.local.toml:2/);
});

describe("the key is set in the table's own layout", () => {
  const provider = providerOf("go@1", { extras: { "language.go": { package: "go" } } }) as never;
  const draft = (text: string) => ({ file: "/devshell.toml", text });
  test.each([
    ["[language.go]\r\n\r\n[env]\r\n", '[language.go]\r\npackage = "x"\r\n\r\n[env]\r\n'],
    ["language.go = {}\n", 'language.go = { package = "x" }\n'],
    ['language = { go = { GO111MODULE = "on" } }', 'language = { go = { GO111MODULE = "on", package = "x" } }'],
    ['[language]\ngo.GO111MODULE = "on"\n', '[language]\ngo.GO111MODULE = "on"\ngo.package = "x"\n'],
    ["[language.go]\npackage = 'go' # ours\n", "[language.go]\npackage = 'x' # ours\n", "[language.go]\n# ours\n"],
    ['[language.go]\npackage = "go@1" # as in .go-version\n', '[language.go]\npackage = "x"\n', "[language.go]\n"],
    ['language.go.package = "go"\n', 'language.go.package = "x"\n', "language.go = {}\n"],
    [
      'language.go.package = { name = "go", priority = 1 }\n',
      'language.go.package = { name = "x", priority = 1 }\n',
      "language.go = {}\n",
    ],
    [
      '[language.go]\npackage.name = "go"\npackage.priority = 1\n',
      '[language.go]\npackage.name = "x"\npackage.priority = 1\n',
      "[language.go]\n",
    ],
    ['[language.go.package]\nname = "go"\n', '[language.go.package]\nname = "x"\n', "[language.go]\n"],
  ])("%j", (before, added, ...[removed]) => {
    expect(withExtraPackage(draft(before), provider, "x")).toBe(added);
    expect(withoutExtraPackage(draft(added), provider)).toBe(typeof removed === "string" ? removed : before);
  });
});

test("add warns once of a library for another Python", () => {
  const box = sandbox({ "devshell.toml": 'packages = ["python313"]\n' });
  expect(box.devshell("add", "python3.pkgs.words").stderr).toMatch(/another Python.*libraries = \["words"\]/s);
  expect(box.devshell("add", "jq").stderr).not.toContain("another Python");
});

test("a version takes the place of an attribute that names another", () => {
  const box = project('packages = ["go_1_23", "jq"]\n');
  expect(box.devshell("add", "go@1.24").stderr).toContain("in place of go_1_23");
  expect(box.read("devshell.toml")).toBe('packages = ["go@1.24", "jq"]\n');
});

test("an extended project's extra and nixpkgs are changed in that project", () => {
  const box = project("[language.go]\n");
  box.write("app/devshell.toml", 'extends = ".."\n');
  const inApp = (...args: string[]) => box.devshell(...args, { cwd: "app" });
  expect(inApp("add", "go@1.24")).toMatchObject({ code: 1, stderr: expect.stringContaining("go@1.24` in ..") });
  expect(inApp("update").stderr).toContain("run `devshell update` in ..");
  box.append("app/devshell.toml", "[language.go]\n");
  expect(inApp("add", "go@1.24").code).toBe(0);
  expect([inApp("run", "go").stdout, box.devshell("run", "go").stdout]).toEqual(["1.24.3\n", "1.25.0\n"]);
});

test("add keeps a file readable for numtide/devshell, while that can read it", () => {
  const config = 'imports = ["services.postgres"]\n[devshell]\npackages = ["go_1_23"]\n';
  const box = project(config);
  box.write({ "shell.nix": "devshell.fromTOML ./devshell.toml", "tool.nix": "{ hello }: hello" });
  for (const words of [["go@1.21"], ["./tool.nix"], ["jq", "multi^dev"]])
    expect(box.devshell("add", ...words).stderr).toMatch(/was not added.*numtide.*devshell.local.toml/s);
  expect(box.devshell("add", "unfree").stderr).toContain("devshell.local.toml");
  expect(box.read("devshell.toml")).toBe(config);
  box.must(["devshell", "add", "go@1.24", "postgresql@16", "jq@latest"]);
  expect(Bun.TOML.parse(box.read("devshell.toml"))).toMatchObject({
    devshell: { packages: ["go_1_24", "jq"] },
    services: { postgres: { package: "postgresql_16" } },
  });
  expect(box.devshell("add", "go@1.24").stderr).toContain("go_1_24 (1.24.3) is in devshell.toml already");
  expect(box.devshell("check").stderr).not.toContain("numtide/devshell ");
  box.append("devshell.toml", '[aliases]\nl = "ls"\n');
  box.must(["devshell", "add", "./tool.nix"]);
});
