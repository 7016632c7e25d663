import { expect, test } from "bun:test";
import { existsSync, realpathSync, renameSync } from "node:fs";
import { CONDA_TOOLS, type Sandbox, sandbox } from "../harness/index.ts";

const CONFIG = `[language.python]\nvenv = true\nlibraries = ["greeting"]\npackage = "python313"\n`;
const VENV = ".data/python/venv";
const MAKING = "making the virtualenv";

const venv = (box: Sandbox) => realpathSync(box.path(VENV));
const python = (box: Sandbox, code: string, options = {}) => box.devshell("run", "python", "-Bc", code, options);
const sitePackages = (box: Sandbox, options = {}) =>
  python(box, "import site; print(site.getsitepackages()[0])", options).stdout.trim();

test("the virtualenv is active, sees the libraries, and is there for the user's steps", () => {
  const step = `[devshell.startup.00-install]\ntext = 'export FOUND=$(command -v python)'`;
  const box = sandbox({ "devshell.toml": CONFIG + step }, { awkward: true });
  const code = "import greeting, os, sys; greeting.greet(); print(sys.prefix); print(os.environ['FOUND'])";
  const first = python(box, code, { env: { PYTHONHOME: "/nowhere" } });
  expect(first.stdout).toBe(`hello from 3.13\n${venv(box)}\n${venv(box)}/bin/python\n`);
  expect(first.stderr).toContain(MAKING);
  expect(python(box, code)).toEqual({ stdout: first.stdout, stderr: "", code: 0 });
  box.commit();
  expect(box.must(["git", "ls-files"])).toBe("devshell.toml");
});

const hostHasPip = Bun.spawnSync(["python3", "-c", "import ensurepip"]).success;

test.if(hostHasPip)("pip installs into it", () => {
  const box = sandbox({ "devshell.toml": "language.python.venv = true" });
  expect(box.must(["devshell", "run", "pip", "--version"])).toContain(`from ${venv(box)}/lib/`);
});

test("it survives an edit, and a new one for another interpreter or folder has a list of what it held", () => {
  const box = sandbox({ "app/devshell.toml": CONFIG });
  const [cwd, hasFlask] = [{ cwd: "app" }, "import flask"];
  const site = sitePackages(box, cwd);
  box.write({ [`${site}/flask.py`]: "", [`${site}/flask-3.0.2.dist-info/METADATA`]: "" });
  box.append("app/devshell.toml", `[devshell]\npackages = ["hello"]\n`);
  expect(python(box, hasFlask, cwd).code).toBe(0);

  box.write("app/devshell.toml", CONFIG.replace("313", "314"));
  const remade = python(box, hasFlask, cwd);
  expect(remade.stderr).toContain('pip install -r "$VIRTUAL_ENV/previous-requirements.txt"');
  expect(remade.stderr).toContain("No module named 'flask'");

  renameSync(box.path("app"), box.path("moved"));
  expect(python(box, "", { cwd: "moved" }).stderr).toContain(MAKING);
  expect(box.read(`moved/${VENV}/previous-requirements.txt`)).toBe("flask==3.0.2\n");
});

test("each interpreter keeps its own, and the step that fills one runs whenever it is new", () => {
  const step = `[devshell.startup.install]\ntext = 'cd "$VIRTUAL_ENV"/lib/*/site-packages; touch orm.py'\ninputs = ["needs"]\npackages = ["python3-minimal"]`;
  const box = sandbox({
    "devshell.toml": `shells.next.language.python.package = "python314"\n${CONFIG}${step}`,
    needs: "",
  });
  box.write(`${sitePackages(box)}/by_hand.py`, "");
  const usual = venv(box);
  expect(python(box, "import orm", { env: { DEVSHELL_USE: "next" } }).code).toBe(0);
  expect(venv(box)).toBe(usual);
  expect(python(box, "import orm, by_hand")).toMatchObject({ code: 0, stderr: expect.not.stringContaining(MAKING) });
  box.delete(usual);
  expect(python(box, "import orm")).toMatchObject({ code: 0, stderr: expect.stringContaining(MAKING) });
});

test("the one virtualenv of version 0.1 keeps its packages and scripts", () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  box.write(`${sitePackages(box)}/flask.py`, "print('flask')");
  const [real, old] = [venv(box), box.path(VENV)];
  box.must(["rm", old]);
  renameSync(real, old);
  box.write(`${old}/devshell-stamp`, box.read(`${old}/devshell-stamp`).replace(real, old));
  box.write(`${old}/bin/flask`, `#!${old}/bin/python\nimport flask`);
  expect(box.devshell("run", "flask")).toMatchObject({
    stdout: "flask\n",
    stderr: expect.not.stringContaining(MAKING),
  });
  expect(box.read(`${real}/bin/flask`)).toStartWith(`#!${real}/bin/python`);
});

test("entries at the same moment make it once, and one that was cut short is finished", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  box.must(["devshell", "build"]);
  const results = await Promise.all([1, 2, 3].map(() => box.start(["devshell", "run", "python", "-c", ""]).done));
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(results.filter(({ stderr }) => stderr.includes(MAKING))).toHaveLength(1);

  box.delete(".data/steps");
  box.write(`${VENV}/devshell-stamp`, "");
  box.delete(`${VENV}/pyvenv.cfg`);
  expect(sitePackages(box)).toStartWith(venv(box));
});

test("a folder that devshell did not make is left alone", () => {
  const box = sandbox({ "devshell.toml": `env.VIRTUAL_ENV.eval = "$PRJ_ROOT/mine"\n${CONFIG}`, "mine/work": "kept" });
  const { code, stderr } = box.devshell("run", "true");
  expect(stderr).toContain("holds files that devshell did not put there");
  expect([code, box.read("mine/work")]).toEqual([1, "kept"]);
});

test.each([
  [`language.python = { venv = true, package = "hello" }`, {}, "a virtualenv needs Python 3"],
  [CONFIG, { ".data": "a file" }, "cannot make the virtualenv"],
])("a virtualenv that cannot be made is a clear error: %#", (config, files, message) => {
  const { code, stderr } = sandbox({ "devshell.toml": config, ...files }).devshell("run", "true");
  expect(stderr).toContain(message);
  expect(stderr).not.toContain("Traceback");
  expect(code).toBe(1);
});

const [UV, POETRY] = [`${CONDA_TOOLS}/uv`, `${CONDA_TOOLS}/poetry`];
const PYPROJECT = `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = []\n[tool.poetry]\npackage-mode = false\n[tool.uv]\npackage = false`;
const PREFIX = ["python", "-c", "import sys; print(sys.prefix)"];

test.if(existsSync(UV))(
  "the top uv project has the active virtualenv, and may make it again; others have their own",
  () => {
    const others = { "api/pyproject.toml": PYPROJECT, "../unrelated/pyproject.toml": PYPROJECT };
    const box = sandbox({ "devshell.toml": CONFIG, "pyproject.toml": PYPROJECT, ".python-version": "3.99", ...others });
    const uv = (...args) => box.devshell("run", UV, "--offline", ...args);
    expect(uv("sync")).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/warning|Removed/) });
    expect(uv("run", ...PREFIX).stdout).toBe(`${venv(box)}\n`);
    const info = `${sitePackages(box)}/flask-3.0.dist-info`;
    box.write({ [`${info}/METADATA`]: "Name: flask\nVersion: 3.0\n", [`${info}/RECORD`]: "" });
    for (const folder of ["api", "../unrelated"]) {
      expect(uv("--directory", folder, "sync").code).toBe(0);
      expect(uv("--directory", folder, "run", ...PREFIX)).toMatchObject({
        stdout: expect.stringContaining(box.path(folder)),
        stderr: expect.not.stringMatching(/Removed|Creating/),
      });
    }
    expect(uv("pip", "list").stdout).toContain("flask");
    expect(uv("venv", "--clear").code).toBe(0);
    expect(box.devshell("run", ...PREFIX)).toMatchObject({
      stdout: `${venv(box)}\n`,
      stderr: expect.not.stringContaining(MAKING),
    });
    expect(box.exists(".venv")).toBe(false);
    box.env.PRJ_DATA_DIR = box.path("../data");
    box.delete(".data");
    expect(realpathSync(uv("run", ...PREFIX).stdout.trim())).toBe(realpathSync(box.path("../data/python/venv")));
  },
);

function withPoetry(files): Sandbox {
  const box = sandbox({ "devshell.toml": CONFIG, "~/bin/poetry": `#!/bin/sh\nexec ${POETRY} "$@"`, ...files });
  box.env.PATH = `${box.path("~/bin")}:${box.env.PATH}`;
  return box;
}

test.if(existsSync(POETRY))("the top Poetry project has the active virtualenv, and others have their own", () => {
  const box = withPoetry({
    "pyproject.toml": PYPROJECT,
    "poetry.toml": "virtualenvs.in-project = true",
    "api/pyproject.toml": PYPROJECT,
    "api/src/file": "",
    "worker/pyproject.toml": PYPROJECT,
  });
  const used = (cwd, ...flags) => box.must(["devshell", "run", "poetry", ...flags, "run", ...PREFIX], { cwd });
  expect(used(".")).toBe(venv(box));
  expect(used("api/src")).toStartWith(box.path("api/.data/python/"));
  expect(used(".", "-C", "worker")).toStartWith(box.path("worker/.data/python/"));
  box.commit();
  expect(box.must(["git", "ls-files"])).not.toMatch(/\.data|\.venv/);
  expect(box.exists(".venv")).toBe(false);
});

test.if(existsSync(POETRY))("so it is for a Poetry that is started as a module, or by its path", () => {
  const box = sandbox({ "devshell.toml": CONFIG, "pyproject.toml": PYPROJECT, "api/pyproject.toml": PYPROJECT });
  const used = (cwd, ...start) => box.must(["devshell", "run", ...start, "run", ...PREFIX], { cwd });
  const asModule = [`${CONDA_TOOLS}/python`, "-m", "poetry"];
  expect(used(".", ...asModule)).toBe(venv(box));
  const withSrc = used("api", "sh", "-c", 'PYTHONPATH=$PYTHONPATH:src "$@"', "sh", ...asModule);
  for (const found of [used("api", ...asModule), used(".", ...asModule, "-C", "api"), used("api", POETRY), withSrc])
    expect(found).toStartWith(box.path("api/.data/python/"));
});

test.if(existsSync(POETRY))("Poetry does not take a library from nixpkgs for one to remove", () => {
  const box = withPoetry({ "devshell.toml": CONFIG.replace("greeting", "listed"), "pyproject.toml": PYPROJECT });
  expect(box.must(["devshell", "run", "poetry", "sync", "--dry-run"])).not.toContain("listed");
});

test.if(existsSync(POETRY))("the only Poetry project has the active virtualenv, also in a subfolder", () => {
  const box = withPoetry({ "api/pyproject.toml": PYPROJECT, "api/poetry.lock": "" });
  expect(realpathSync(box.must(["devshell", "run", "poetry", "run", ...PREFIX], { cwd: "api" }))).toBe(venv(box));
  expect(box.devshell("run", "sh", "-c", "command -v pdm").stdout).toBe("");
});
