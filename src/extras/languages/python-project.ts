// What a Python project's files say about its version and its package manager.

import type { ProjectFiles, ReadFile, Setup, WantedTool } from "./language.ts";

function pythonSetup(read: ReadFile, _tools: readonly WantedTool[], own?: WantedTool): Setup {
  // Python 2 has no `venv` module.
  if (own?.version?.startsWith("2")) return {};
  const warnings = ["venv", ".venv"]
    .filter((folder) => read(`${folder}/pyvenv.cfg`) !== undefined)
    .map((folder) => ({
      message: `${folder} will no longer be used, because the project gets a virtualenv in .data/python/venv`,
      help: `point your editor at the new one, and delete ${folder} once you have installed your packages there`,
    }));
  return { options: { venv: true }, warnings, ...pythonManager(read) };
}

const DEVELOPMENT_REQUIREMENTS = ["requirements-dev.txt", "requirements_dev.txt", "dev-requirements.txt"];

function pythonManager(read: ReadFile): Setup {
  const has = (name: string): boolean => read(name) !== undefined;
  const step = (text: string, ...inputs: string[]): Setup["install"] => ({ text, inputs, packages: ["python3"] });
  if (has("uv.lock")) return { packages: ["uv"], install: step("uv sync --frozen", "uv.lock") };
  if (has("poetry.lock")) return { packages: ["poetry"], install: step("poetry install", "poetry.lock") };
  if (has("Pipfile.lock")) return { packages: ["pipenv"], install: step("pipenv sync --dev", "Pipfile.lock") };
  const files = ["requirements.txt", ...DEVELOPMENT_REQUIREMENTS].filter(has);
  if (files.length > 0) return { install: step(`pip install -r ${files.join(" -r ")}`, ...files) };
  return {
    packages: has("Pipfile") ? ["pipenv"] : [],
    left: ["its dependencies, as there is no lock file or requirements.txt to install them from"],
  };
}

export const pythonProject: ProjectFiles = {
  tool: {
    name: "python",
    pluginNames: ["python"],
    seriesAttribute: /^python(?:(\d)(\d+)|3)(?:Full)?$/,
    seriesLength: 2,
    // 3.13t is a variant that has no version in nixpkgs.
    versionNumber: (written) => /^(?:v|cpython[-@])?(\d+(\.\d+)*)(?=$|[-/])/.exec(written)?.[1],
  },
  markers: ["pyproject.toml", "requirements.txt", "setup.py", "Pipfile"],
  versionFiles: [".python-version"],
  setup: pythonSetup,
};
