import { expect, test } from "bun:test";
import { REAL_NIXPKGS, sandbox, testWithNixpkgs } from "../harness/index.ts";

const onLinux = test.if(process.platform === "linux");
const python = (box, code, options = {}) => box.devshell("run", "python3", "-Bc", code, options);

test("a dependency that has a dev output can be imported, also with a lock that holds that output", () => {
  const box = sandbox();
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("devshell.toml", `nixpkgs.url = "${box.pkgsRepo().url}"\nlanguage.python.libraries = ["compiled-tools"]`);
  box.must(["devshell", "lock"]);
  const code = "import compiled_tools; print(compiled_tools.WORD)";
  expect(python(box, code).stdout).toBe("hello from 3.12\n");

  const lock = box.read("devshell.lock");
  box.write("devshell.lock", lock.replaceAll('-compiled-1.0"', '-compiled-1.0-dev"'));
  expect(box.read("devshell.lock")).not.toBe(lock);
  box.delete("~/.cache/devshell");
  expect(python(box, code).stdout).toBe("hello from 3.12\n");
});

/** A project with a compiled module that needs libanswer.so and, like a wheel, does not say where that is. */
function withWheel(config: string) {
  const box = sandbox({
    "devshell.toml": config,
    "../build/answer.c": "int answer(void) { return 0; }",
    "../build/wheel.c": `extern int answer(void);
#include <stdio.h>
#include <stdlib.h>
void *PyInit_wheel_part(void) { printf("%d\\n", answer()); _Exit(fflush(0)); }`,
  });
  box.must(["cc", "-shared", "-fPIC", "-o", "libanswer.so", "answer.c"], { cwd: "../build" });
  const module = box.path("wheel_part.so");
  box.must(["cc", "-w", "-shared", "-fPIC", "-o", module, "wheel.c", "-L.", "-lanswer"], { cwd: "../build" });
  return box;
}

onLinux("a wheel finds what native_libraries lists, and no other program is told of it", () => {
  const box = withWheel(`language.python.native_libraries = ["libanswer"]`);
  expect(python(box, "import wheel_part")).toMatchObject({ stdout: "42\n", code: 0 });
  expect(python(box, "import ctypes; print(ctypes.CDLL('libanswer.so').answer())").stdout).toBe("42\n");
  expect(python(box, "import os; os.system('env')").stdout).not.toMatch(/^LD_/m);
});

const FROM_HERE = `import sys; sys.path.append("."); import words, wheel_part`;

onLinux("it does so whatever PYTHONPATH says, also under -I and in a child", () => {
  const table = `env.PYTHONPATH = "src"\n[language.python]\npackage = "python313"\nlibraries = ["words"]\n`;
  const box = withWheel(`${table}native_libraries = ["libanswer"]\n[shells.venv]\nlanguage.python.venv = true`);
  expect(python(box, "import words, wheel_part")).toMatchObject({ stdout: "42\n", code: 0 });
  const again = `import os, sys; os.execv(sys.executable, [sys.executable, '-IBc', '${FROM_HERE}'])`;
  for (const env of [{}, { DEVSHELL_USE: "venv" }])
    for (const start of ["PYTHONPATH=src python3 -B", "python3 -IB"])
      for (const code of [FROM_HERE, again])
        expect(box.must(["devshell", "run", "sh", "-c", `${start} -c "$0"`, code], { env })).toBe("42");
});

test("a tool of nixpkgs that drops PYTHONPATH to keep its own libraries does not get the project's", () => {
  const box = sandbox({ "devshell.toml": `language.python = { package = "python313", libraries = ["words"] }` });
  const line = `unset PYTHONPATH; "$DEVSHELL_PYTHON/bin/python3" -Bc 'import words'`;
  expect(box.devshell("run", "sh", "-c", line).stderr).toContain("No module named 'words'");
});

test("what pip installed wins over a library, and a library over the home folder's copy", () => {
  const box = sandbox({
    "devshell.toml": `language.python = { package = "python313", libraries = ["phrases"] }\nshells.venv.language.python.venv = true`,
  });
  const [env, word] = [{ DEVSHELL_USE: "venv" }, "import phrases; print(phrases.WORD)"];
  box.write(`${python(box, "import site; print(site.USER_SITE)").stdout.trim()}/words.py`, "WORD = 'from home'");
  expect(python(box, word).stdout).toBe("hello from 3.13\n");
  const site = python(box, "import site; print(site.getsitepackages()[0])", { env }).stdout.trim();
  box.write(`${site}/words.py`, "WORD = 'from pip'");
  expect(python(box, word, { env }).stdout).toBe("from pip\n");
});

onLinux("a library that is not listed is named, with the key that takes it", () => {
  const { stderr } = python(withWheel("[language.python]"), "import wheel_part");
  expect(stderr).toContain("ImportError: libanswer.so");
  expect(stderr).toContain("native_libraries");
});

test("the user's own sitecustomize still runs", () => {
  const box = sandbox({ "devshell.toml": "[language.python]", "mine/sitecustomize.py": "print('mine')" });
  expect(python(box, "", { env: { PYTHONPATH: box.path("mine") } }).stdout).toBe("mine\n");
});

test("one on PYTHONPATH does not cost the libraries", () => {
  const box = sandbox({
    "devshell.toml": `language.python = { package = "python313", libraries = ["words"] }\nshells.venv.language.python.venv = true`,
    "src/sitecustomize.py": "print('mine')",
  });
  const imported = (path, env = {}) =>
    box.must(["devshell", "run", "sh", "-c", `PYTHONPATH=${path} python3 -Bc 'import words'`], { env });
  for (const path of ["src", "src:$PYTHONPATH", "$PYTHONPATH:src"])
    expect(imported(path, { DEVSHELL_USE: "venv" })).toBe("mine");
  expect(imported("$PYTHONPATH:src")).toBe("mine");
});

testWithNixpkgs("real nixpkgs gives libstdc++, zlib and the dependencies themselves", () => {
  const box = sandbox({ "devshell.toml": `language.python.libraries = ["grpcio-tools"]` });
  Object.assign(box.env, { DEVSHELL_NIXPKGS: REAL_NIXPKGS, NIX_CONFIG: "max-jobs = 0" });
  box.devshell("build");
  const wanted = box.nixCalls().join(" ");
  expect(wanted).toMatch(/-gcc-[\d.]+\.drv[!^]lib/);
  expect(wanted).toMatch(/-grpcio-[\d.]+\.drv[!^]out/);
  expect(wanted).not.toMatch(/-grpcio-[\d.]+\.drv[!^]dev/);
});
