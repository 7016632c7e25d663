import { expect, test } from "bun:test";
import { existsSync, renameSync } from "node:fs";
import { CONDA_TOOLS, type Sandbox, sandbox } from "../harness/index.ts";

const CONFIG = `[language.python]\nvenv = true\nlibraries = ["greeting"]\npackage = "python313"\n`;
const VENV = ".data/python/venv";
const MAKING = "making the virtualenv";

const python = (box: Sandbox, code: string, options = {}) => box.devshell("run", "python", "-Bc", code, options);
const sitePackages = (box: Sandbox, options = {}) =>
  python(box, "import site; print(site.getsitepackages()[0])", options).stdout.trim();

test("the virtualenv is active, sees the libraries, and is there for the user's steps", () => {
  const step = `[devshell.startup.00-install]\ntext = 'export FOUND=$(command -v python)'`;
  const box = sandbox({ "devshell.toml": CONFIG + step }, { awkward: true });
  const code = "import greeting, os, sys; greeting.greet(); print(sys.prefix); print(os.environ['FOUND'])";
  const first = python(box, code, { env: { PYTHONHOME: "/nowhere" } });
  expect(first.stdout).toBe(`hello from 3.13\n${box.path(VENV)}\n${box.path(VENV)}/bin/python\n`);
  expect(first.stderr).toContain(MAKING);
  expect(python(box, code)).toEqual({ stdout: first.stdout, stderr: "", code: 0 });
  box.commit();
  expect(box.must(["git", "ls-files"])).toBe("devshell.toml");
});

const hostHasPip = Bun.spawnSync(["python3", "-c", "import ensurepip"]).success;

test.if(hostHasPip)("pip installs into it", () => {
  const box = sandbox({ "devshell.toml": "language.python.venv = true" });
  expect(box.must(["devshell", "run", "pip", "--version"])).toContain(`from ${box.path(VENV)}/lib/`);
});

test("it survives an edit, and is made again for another interpreter or folder with a list of what it held", () => {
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

test("entries at the same moment make it once, and one that was cut short is finished", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  box.must(["devshell", "build"]);
  const results = await Promise.all([1, 2, 3].map(() => box.start(["devshell", "run", "python", "-c", ""]).done));
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(results.filter(({ stderr }) => stderr.includes(MAKING))).toHaveLength(1);

  box.write(`${VENV}/devshell-stamp`, "");
  box.delete(`${VENV}/pyvenv.cfg`);
  expect(sitePackages(box)).toStartWith(box.path(VENV));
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

test.if(existsSync(UV))("uv uses the one virtualenv, and may make it again", () => {
  const box = sandbox({ "devshell.toml": CONFIG, "pyproject.toml": PYPROJECT, ".python-version": "3.99" });
  const uv = (...args) => box.devshell("run", UV, "--offline", ...args);
  expect(uv("sync")).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/warning|Removed/) });
  expect(uv("run", ...PREFIX).stdout).toBe(`${box.path(VENV)}\n`);
  expect(uv("pip", "list").stderr).toContain(VENV);
  expect(uv("venv", "--clear").code).toBe(0);
  expect(box.devshell("run", ...PREFIX)).toEqual({ stdout: `${box.path(VENV)}\n`, stderr: "", code: 0 });
  expect(box.exists(".venv")).toBe(false);
});

test.if(existsSync(POETRY))("Poetry uses the one virtualenv, even where it is told to keep its own", () => {
  const box = sandbox({
    "devshell.toml": CONFIG,
    "pyproject.toml": PYPROJECT,
    "poetry.toml": "virtualenvs.in-project = true",
  });
  expect(box.must(["devshell", "run", POETRY, "run", ...PREFIX])).toBe(box.path(VENV));
  expect(box.exists(".venv")).toBe(false);
});
