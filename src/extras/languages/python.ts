import * as v from "valibot";
import type { ExtraContext } from "../../config/extra.ts";
import { type PackagePart, type PackageRef, type Step, text, type Value } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import {
  drop,
  inDataFolder,
  inEnvironment,
  inLibraries,
  inPackage,
  packagesInOption,
  prefix,
  set,
} from "./building-blocks.ts";
import { defineLanguage, type ListedSupport, type Listing } from "./language.ts";
import managerWrapper from "./python-manager.sh" with { type: "text" };
import { pythonProject } from "./python-project.ts";
import siteModule from "./python-site.py" with { type: "text" };
import venvStep from "./python-venv.bash" with { type: "text" };
import venvMaker from "./python-venv.py" with { type: "text" };

// Steps run in the order of their names, and the user's own may need the virtualenv. `+` sorts before any bare key.
const VENV_STEP = "+python-venv";

/** These install into the active virtualenv, whichever project they are run for. */
const MANAGERS = ["poetry", "pdm", "pipenv"];

const SITE_PACKAGES = "lib/*/site-packages";

export const PYTHON_NAME = /^(?:.*#)?(python|pypy)\d*(Full|Minimal|Packages\.python)?(@.*)?$/;
export const PYTHON_LIBRARY = /^(?:.*#)?(python|pypy)\d*(Packages|\.pkgs)\.(?!python$)/;

/** Errors and searches give a library's whole path, which is as good as its name. */
function withoutOwnSet(library: PackageRef, interpreter: PackageRef): PackageRef {
  const set = [`${interpreter.name}.pkgs.`, `${interpreter.name}Packages.`].find((one) => library.name.startsWith(one));
  return { ...library, name: library.name.slice(set?.length) };
}

/** Catches a requirement written for pip, and a library from another interpreter's set. */
function checkLibraryName({ name }: PackageRef, index: number, context: ExtraContext): void {
  const [, set, bare, requirement] = /^(\w+(?:Packages|\.pkgs)\.)?([^\s<>=!~@;[]*)(.*)$/s.exec(name) ?? [];
  if (!set && !requirement) return;
  const help = requirement
    ? "nixpkgs decides the version; for another, set `venv = true` and install it with pip"
    : "libraries come from the set that belongs to `package`";
  context.fail(["libraries", index], `\`${name}\` is not a library's name`, bare ? `write "${bare}": ${help}` : help);
}

/** The folders in which wheels find C libraries. A wheel for Linux may count on libstdc++ and zlib being there. */
function libraryFolders(interpreter: PackageRef, listed: readonly PackageRef[]): Value[] {
  // These come from the interpreter's own nixpkgs, as a newer library may need a newer glibc than it has loaded.
  const beside = (...within: string[]): PackageRef => ({
    platforms: ["linux"],
    ...interpreter,
    within,
    optional: true,
  });
  const all = [...listed, beside("stdenv", "cc", "cc"), beside("pkgs", "pkgs", "zlib")];
  return all.map((ref) => inPackage({ ...ref, output: "lib" }, "lib"));
}

/** python-site.py reads the variables. It comes last, as a project may well set PYTHONPATH to "src". */
function forListed({ listed, env }: Listing): ListedSupport | undefined {
  const isSet = (name: string): boolean => env.some((step) => step.name === name);
  const interpreter = listed.find(({ name }) => PYTHON_NAME.test(name));
  const hasTable = isSet("DEVSHELL_PYTHON");
  const libraries = listed.filter(({ name }) => PYTHON_LIBRARY.test(name));
  // With no interpreter beside it, such a package is wanted for its programs.
  if (!hasTable && (!interpreter || (libraries.length === 0 && !isSet("DEVSHELL_C_LIBRARIES")))) return undefined;
  return {
    env: [
      ...(interpreter && !hasTable ? [set("DEVSHELL_PYTHON", inPackage(interpreter))] : []),
      prefix("DEVSHELL_PYTHON_PATH", ...inLibraries(libraries, SITE_PACKAGES)),
    ],
    // The Python of nixpkgs reads the second also under -I, or where PYTHONPATH was replaced. A virtualenv does not.
    lastEnv: ["PYTHONPATH", "NIX_PYTHONPATH"].map((name) => prefix(name, inEnvironment(".devshell/python-site"))),
    files: [
      { path: "python-site/devshell_site.py", text: siteModule },
      { path: "python-site/sitecustomize.py", text: "import devshell_site; devshell_site.from_sitecustomize()\n" },
      { path: "python-site/devshell.pth", text: "import devshell_site; devshell_site.from_nix_path()\n" },
    ],
  };
}

export const python = defineLanguage({
  path: ["language", "python"],
  description: "Python, with libraries from nixpkgs and a virtualenv if wanted.",
  project: pythonProject,
  // uv and Poetry would install into another virtualenv or conda's environment, or into a Python that mise chose.
  leftovers: [
    "PYTHONHOME",
    "PYTHONPLATLIBDIR",
    "PYTHONEXECUTABLE",
    "__PYVENV_LAUNCHER__",
    "_PYTHON_SYSCONFIGDATA_NAME",
    "VIRTUAL_ENV",
    "UV_PROJECT_ENVIRONMENT",
    "CONDA_PREFIX",
    "CONDA_DEFAULT_ENV",
    "UV_PYTHON",
    "UV_MANAGED_PYTHON",
  ],
  forListed,
  schema: table({
    package: option(packageSchema, "The Python interpreter.", "python3"),
    libraries: option(packageList, "Names in the interpreter's `pkgs`, such as `requests`, to make importable.", []),
    native_libraries: option(packageList, "C libraries that wheels need on Linux, beside libstdc++ and zlib.", []),
    venv: option(v.boolean(), "Keeps an active virtualenv for pip, uv and Poetry, in `$PRJ_DATA_DIR`.", false),
  }),
  expand(options, context) {
    const interpreter = context.package(options.package, "package");
    const named = packagesInOption(context, "libraries", options.libraries).map((ref) =>
      withoutOwnSet(ref, interpreter),
    );
    for (const [index, ref] of named.entries()) checkLibraryName(ref, index, context);
    const libraries = named.map((ref) => ({
      platforms: interpreter.platforms,
      ...ref,
      name: interpreter.name,
      within: ["pkgs", ref.name],
    }));
    const packages = [interpreter, ...libraries];
    const native = packagesInOption(context, "native_libraries", options.native_libraries);
    const env = [
      set("DEVSHELL_PYTHON", inPackage(interpreter)),
      prefix("DEVSHELL_PYTHON_PATH", ...inLibraries(libraries, SITE_PACKAGES)),
      prefix("DEVSHELL_PYTHON_LIBRARIES", ...libraryFolders(interpreter, native)),
    ];
    if (!options.venv) return { packages, env };
    const name: PackagePart = { kind: "package", package: interpreter, fact: "shortName" };
    const venv = [...inDataFolder("python/"), name];
    const step: Step = {
      name: VENV_STEP,
      text: venvStep,
      deps: [],
      creates: ["$VIRTUAL_ENV"],
      packages: [interpreter.name, ...context.listed.filter((one) => MANAGERS.includes(one.replace(/@.*/, "")))],
      filledBy: [interpreter.name, "python", "pypy", "uv", ...MANAGERS],
      origin: context.origin("venv"),
    };
    return {
      packages,
      env: [
        ...env,
        ...drop("PIP_USER", "PIP_PREFIX", "PIP_TARGET", "UV_SYSTEM_PYTHON"),
        set("VIRTUAL_ENV", venv),
        // uv takes this path from each of its projects' roots. So the top one gets the active virtualenv, and no other does.
        set("UV_PROJECT_ENVIRONMENT", [text(".data/python/"), name]),
        // Otherwise uv would download a Python.
        set("UV_PYTHON", [{ kind: "variable", name: "VIRTUAL_ENV" }]),
        prefix("PATH", inDataFolder("python/wrappers"), [...venv, text("/bin")]),
      ],
      startup: [step],
      files: [
        { path: "python-venv.py", text: venvMaker },
        { path: "python-manager.sh", text: managerWrapper },
      ],
    };
  },
});
