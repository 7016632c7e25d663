import type { EnvStep, PackageRef, Value } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import { currentSystem } from "../../host/environment.ts";
import { inEnvironment, inLibraries, inPackage, packagesInOption, prefix, prefixFlag } from "./building-blocks.ts";
import { defineLanguage } from "./language.ts";

/** Apple's SDK in nixpkgs leaves these to stdenv, and Rust's and Ruby's own libraries link against them. */
const APPLE_LIBRARIES = ["libiconv", "darwin.libresolv", "darwin.libsbuf", "darwin.libutil"];

/** A `.pc` file may require those of the libraries that its package propagates. */
function pkgConfigFolders(refs: readonly PackageRef[]): Value[] {
  return refs.flatMap((ref) => ["lib/pkgconfig", "share/pkgconfig"].flatMap((path) => inLibraries([ref], path, "dev")));
}

/** What is linked records these folders, so it finds the libraries with no variable, also those that it opens by name. */
function runPathSteps(folders: Value[]): EnvStep[] {
  const [processor, kernel] = currentSystem().split("-");
  // On macOS a program records each library's whole path.
  if (kernel !== "linux") return [];
  // Nix's linker takes flags from the first variable. Any other linker reads the second.
  const flags = `NIX_LDFLAGS_${processor}_unknown_linux_gnu`;
  return [
    ...folders.toReversed().map((folder) => prefixFlag(flags, "-rpath ", folder)),
    prefix("LD_RUN_PATH", ...folders),
  ];
}

export const c = defineLanguage({
  path: ["language", "c"],
  description: "A C compiler, and libraries to build and run against.",
  project: false,
  leftovers: ["GCC_EXEC_PREFIX", "COMPILER_PATH"],
  forListed({ listed }) {
    // The one that `includes` adds serves only that list.
    const isWritten = ({ name, origin }: PackageRef): boolean => !origin || origin.text.includes(name);
    const isFinder = ({ name }: PackageRef): boolean => /(^|#)(pkg-?config|pkgconf)(@|$)/.test(name);
    if (!listed.some((ref) => isFinder(ref) && isWritten(ref))) return undefined;
    const libraries = listed.filter((ref) => !isFinder(ref) && !ref.mode && !/^(module:|\/)/.test(ref.name));
    return { env: [prefix("PKG_CONFIG_PATH", inEnvironment("lib/pkgconfig"), ...pkgConfigFolders(libraries))] };
  },
  schema: table({
    compiler: option(packageSchema, "The C compiler. By default `gcc` where `language.ruby` is on.", "clang"),
    libraries: option(
      packageList,
      "Packages whose libraries the linker, what it links and the project's interpreters find.",
      [],
    ),
    includes: option(packageList, "Packages whose headers the compiler and pkg-config find.", []),
  }),
  expand(options, context) {
    const outputs = (key: "libraries" | "includes", output: string): PackageRef[] =>
      packagesInOption(context, key, options[key]).map((ref) => ({ ...ref, output }));
    const packages = [context.package(options.compiler, "compiler"), ...outputs("libraries", "lib")];
    const apple = APPLE_LIBRARIES.map((name) => ({ ...context.package(name), platforms: ["darwin"], optional: true }));
    const env = [
      prefix("LIBRARY_PATH", ...apple.map((ref) => inPackage({ ...ref, output: "lib" }, "lib"))),
      prefix("C_INCLUDE_PATH", ...apple.map((ref) => inPackage({ ...ref, output: "dev" }, "include"))),
    ];
    if (options.libraries.length > 0) {
      const lib = inEnvironment("lib");
      const folders = outputs("libraries", "lib").map((ref) => inPackage(ref, "lib"));
      env.push(prefix("LIBRARY_PATH", lib), prefixFlag("LDFLAGS", "-L", lib), ...runPathSteps(folders));
      // src/environment/interpreters.ts and python-site.py make this the LD_LIBRARY_PATH of the interpreters.
      env.push(prefix("DEVSHELL_C_LIBRARIES", ...folders));
    }
    if (options.includes.length > 0) {
      packages.push(context.package("pkg-config", "includes"), ...outputs("includes", "dev"));
      env.push(
        prefix("C_INCLUDE_PATH", inEnvironment("include")),
        prefix(
          "PKG_CONFIG_PATH",
          inEnvironment("lib/pkgconfig"),
          inEnvironment("share/pkgconfig"),
          ...pkgConfigFolders(packagesInOption(context, "includes", options.includes)),
        ),
      );
    }
    return { packages, env };
  },
});
