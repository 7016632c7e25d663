import { text, type Value } from "../../config/model.ts";
import { option, packageList, packageSchema, table } from "../../config/schema/shapes.ts";
import type { Plain } from "../../config/tree.ts";
import { inDataFolder, prefix, set } from "./building-blocks.ts";
import { defineLanguage, leadingNumber, type ReadFile, type Setup } from "./language.ts";

// nixpkgs gives its compilers priority 10, and their `ld` and `as` must win.
const BINUTILS = { name: "binutils", priority: 20 };
/** What mkmf runs when it builds a gem. */
const GEM_BUILD_TOOLS = [BINUTILS, "file", "findutils", "gnumake"];

/** Each version of Ruby has a gem folder of its own. */
function setup(read: ReadFile): Setup {
  if (read("Gemfile.lock") === undefined) return {};
  return { install: { text: "bundle install", inputs: ["Gemfile.lock"], packages: ["ruby"] } };
}

export const ruby = defineLanguage({
  path: ["language", "ruby"],
  description: "Ruby, with the tools that build native gems, and a gem folder in the project.",
  project: {
    tool: {
      name: "ruby",
      pluginNames: ["ruby"],
      seriesAttribute: /^ruby_(\d)_(\d+)$/,
      seriesLength: 2,
      versionNumber: (written) => leadingNumber(written.replace(/^(v|ruby-)/, "")),
    },
    markers: ["Gemfile"],
    versionFiles: [".ruby-version"],
    markerVersion: (read) => /^\s*ruby\s+["'](\d[\d.]*)["']/m.exec(read("Gemfile") ?? "")?.[1],
    setup,
  },
  leftovers: ["GEM_HOME", "GEM_PATH", "GEM_ROOT", "RUBYLIB", "RUBYOPT", "MY_RUBY_HOME", "IRBRC"],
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
    const gems: Value = [...inDataFolder("ruby/bundle/"), { kind: "package", package: interpreter, fact: "version" }];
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
