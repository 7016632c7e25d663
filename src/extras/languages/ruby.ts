import { text, type Value } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import type { Plain } from "../../config/tree.ts";
import { defineExtra, inDataFolder, prefix, set } from "./building-blocks.ts";

// nixpkgs gives its compilers priority 10, and their `ld` and `as` must win.
const BINUTILS = { name: "binutils", priority: 20 };
/** What mkmf runs when it builds a gem. */
const GEM_BUILD_TOOLS = [BINUTILS, "file", "findutils", "gnumake"];

export const ruby = defineExtra({
  path: ["language", "ruby"],
  description: "Ruby, with the tools that build native gems, and a gem folder in the project.",
  schema: table({
    package: option(packageSchema, "The Ruby interpreter.", "ruby"),
    nativeDeps: option(packageList, "C libraries that gems build and run against.", []),
  }),
  implies({ nativeDeps }) {
    const libraries = nativeDeps as Plain[];
    // Many gems do not compile with clang.
    return { language: { c: { compiler: "gcc", libraries, includes: libraries } } };
  },
  expand(options, context) {
    const interpreter = context.package(options.package, "package");
    const gems: Value = [...inDataFolder("ruby/bundle/"), { kind: "package", package: interpreter, version: true }];
    return {
      packages: [interpreter, ...GEM_BUILD_TOOLS.map((tool) => context.package(tool))],
      env: [
        set("CC", "cc"),
        set("CPP", "cpp"),
        set("CXX", "c++"),
        set("GEM_HOME", gems),
        prefix("PATH", [...gems, text("/bin")]),
      ],
    };
  },
});
