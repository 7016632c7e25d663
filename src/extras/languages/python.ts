import * as v from "valibot";
import type { ExtraContext } from "../../config/extra.ts";
import { type PackageRef, text, type Value } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import {
  defineExtra,
  inDataFolder,
  inEnvironment,
  inLibraries,
  inPackage,
  packagesInOption,
  prefix,
  set,
} from "./building-blocks.ts";
import siteModule from "./python-site.py" with { type: "text" };
import venvStep from "./python-venv.bash" with { type: "text" };
import venvMaker from "./python-venv.py" with { type: "text" };

// Steps run in the order of their names, and the user's own may need the virtualenv. `+` sorts before any bare key.
const VENV_STEP = "+python-venv";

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

export const python = defineExtra({
  path: ["language", "python"],
  description: "Python, with libraries from nixpkgs and a virtualenv if wanted.",
  schema: table({
    package: option(packageSchema, "The Python interpreter.", "python3"),
    libraries: option(packageList, "Names in the interpreter's `pkgs`, such as `requests`, to make importable.", []),
    native_libraries: option(packageList, "C libraries that wheels need on Linux, beside libstdc++ and zlib.", []),
    venv: option(v.boolean(), "Keeps one active virtualenv for pip, uv and Poetry, in `$PRJ_DATA_DIR`.", false),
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
      prefix("PYTHONPATH", inEnvironment(".devshell/python-site"), ...inLibraries(libraries, "lib/*/site-packages")),
      prefix("DEVSHELL_PYTHON_LIBRARIES", ...libraryFolders(interpreter, native)),
    ];
    const files = [{ path: "python-site/sitecustomize.py", text: siteModule }];
    if (!options.venv) return { packages, env, files };
    const venv = inDataFolder("python/venv");
    return {
      packages,
      env: [
        ...env,
        set("DEVSHELL_PYTHON", inPackage(interpreter)),
        set("VIRTUAL_ENV", venv),
        // Poetry follows VIRTUAL_ENV. uv would make a .venv, with a Python that it downloads.
        set("UV_PROJECT_ENVIRONMENT", [{ kind: "variable", name: "VIRTUAL_ENV" }]),
        set("UV_PYTHON", [{ kind: "variable", name: "VIRTUAL_ENV" }]),
        prefix("PATH", [...venv, text("/bin")]),
        { kind: "unset", name: "PYTHONHOME" },
      ],
      startup: [{ name: VENV_STEP, text: venvStep, deps: [], origin: context.origin("venv") }],
      files: [...files, { path: "python-venv.py", text: venvMaker }],
    };
  },
});
