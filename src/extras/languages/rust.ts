import * as v from "valibot";
import type { PackageRef } from "../../config/model.ts";
import { nonEmptyText, option, table } from "../../config/schema/shapes.ts";
import { drop, inEnvironment, inPackage, prefix, prefixFlag, set } from "./building-blocks.ts";
import { defineLanguage, type ReadFile, type Setup, type WantedTool } from "./language.ts";
import { RUST_OVERLAY, toolchainPackage } from "./rust-toolchain.ts";

const SOURCE_FOLDER = "lib/rustlib/src/rust/library";
const DEFAULT_TOOLS = ["rustc", "cargo", "clippy", "rustfmt"];

const TOOLCHAIN_FILES = ["rust-toolchain", "rust-toolchain.toml"];

function setup(read: ReadFile, _tools: readonly WantedTool[], own?: WantedTool): Setup {
  const file = TOOLCHAIN_FILES.find((name) => read(name) !== undefined);
  const channel = own?.version?.replace(/^(latest|1)$/, "stable");
  const toolchain = file ? `./${file}` : channel;
  return { options: toolchain ? { toolchain } : {} };
}

export const rust = defineLanguage({
  path: ["language", "rust"],
  description: "A Rust toolchain, with the paths that crates need to find C libraries.",
  project: {
    tool: { name: "rust", pluginNames: ["rust"], seriesLength: 2, conflicts: ["rustup", "rustc", "cargo"] },
    markers: [...TOOLCHAIN_FILES, "Cargo.toml"],
    versionFiles: [],
    setup,
    setupHasVersion: true,
  },
  toolKey: {
    key: "toolchain",
    takes: (name, value) => name.startsWith("rust@") || (name === "rust" && value !== undefined),
    before: "rust@",
  },
  leftovers: ["RUST_SRC_PATH", "RUSTC", "RUSTDOC"],
  schema: table({
    toolchain: option(
      nonEmptyText,
      'Takes Rust from oxalica/rust-overlay: `"stable"`, `"nightly"`, a version, or the path of a `rust-toolchain.toml`.',
    ),
    components: option(v.array(nonEmptyText), "More components of `toolchain`, such as `rust-analyzer`.", []),
    targets: option(v.array(nonEmptyText), "More targets of `toolchain`, such as `wasm32-unknown-unknown`.", []),
    packageSet: option(nonEmptyText, "The attribute path of the set that holds the tools.", "rustPackages"),
    tools: option(v.array(nonEmptyText), "The tools to take from `packageSet`.", DEFAULT_TOOLS),
    enableDefaultToolchain: option(v.boolean(), "False: adds no tools, for a toolchain from elsewhere.", true),
  }),
  implies: ({ toolchain }) => ({ nixpkgs: { overlays: toolchain ? [RUST_OVERLAY] : [] } }),
  expand({ toolchain: wanted, components, targets, packageSet, tools, enableDefaultToolchain }, context) {
    const env = [prefix("LIBRARY_PATH", inEnvironment("lib")), prefixFlag("CFLAGS", "-I ", inEnvironment("include"))];
    // Without our toolchain, this may be how the user chooses theirs.
    if (wanted || enableDefaultToolchain) env.push(...drop("RUSTUP_TOOLCHAIN"));
    const others = wanted ? ["packageSet", "tools"] : ["components", "targets"];
    for (const key of others.filter((other) => context.origin(other) !== context.origin())) {
      if (wanted) context.fail([key], `\`${key}\` has no effect beside \`toolchain\``, "remove one of the two");
      else context.fail([key], `\`${key}\` needs \`toolchain\``, 'add toolchain = "stable"');
    }
    if (wanted) {
      const ref = toolchainPackage({ toolchain: wanted, components, targets }, context);
      // With the `*`, the variable is set only where the toolchain has the source.
      return ref ? { packages: [ref], env: [...env, set("RUST_SRC_PATH", inPackage(ref, `${SOURCE_FOLDER}*`))] } : {};
    }
    if (!enableDefaultToolchain) return { env };
    const toolchain = context.package(packageSet, "packageSet");
    const ifPresent = (...within: string[]): PackageRef => ({ ...toolchain, within, optional: true });
    // An error about a default tool belongs to the line that chose the set.
    const toolsAreWritten = context.origin("tools") !== context.origin();
    return {
      packages: tools.map((tool, index) => ({
        ...toolchain,
        within: [tool],
        origin: toolsAreWritten ? context.origin("tools", index) : toolchain.origin,
      })),
      env: [
        ...env,
        // The standard library's source, where nixpkgs keeps it and where fenix and rust-overlay do.
        set("RUST_SRC_PATH", inPackage(ifPresent("rustPlatform", "rustLibSrc"))),
        set("RUST_SRC_PATH", inPackage(ifPresent("rust-src"), SOURCE_FOLDER)),
      ],
    };
  },
});
