import type { EnvStep, PackageRef } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import { defineExtra, inEnvironment, packagesInOption, prefix, prefixFlag } from "./building-blocks.ts";

export const c = defineExtra({
  path: ["language", "c"],
  description: "A C compiler, and libraries to build and run against.",
  schema: table({
    compiler: option(packageSchema, "The C compiler. By default `gcc` where `language.ruby` is on.", "clang"),
    libraries: option(packageList, "Packages whose libraries the linker and running programs find.", []),
    includes: option(packageList, "Packages whose headers the compiler and pkg-config find.", []),
  }),
  expand(options, context) {
    const outputs = (key: "libraries" | "includes", output: string): PackageRef[] =>
      packagesInOption(context, key, options[key]).map((ref) => ({ ...ref, output }));
    const packages = [context.package(options.compiler, "compiler"), ...outputs("libraries", "lib")];
    const env: EnvStep[] = [];
    if (options.libraries.length > 0) {
      const lib = inEnvironment("lib");
      env.push(prefix("LD_LIBRARY_PATH", lib), prefix("LIBRARY_PATH", lib), prefixFlag("LDFLAGS", "-L", lib));
    }
    if (options.includes.length > 0) {
      packages.push(context.package("pkg-config", "includes"), ...outputs("includes", "dev"));
      env.push(
        prefix("C_INCLUDE_PATH", inEnvironment("include")),
        prefix("PKG_CONFIG_PATH", inEnvironment("lib/pkgconfig"), inEnvironment("share/pkgconfig")),
      );
    }
    return { packages, env };
  },
});
