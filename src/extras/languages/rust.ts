import * as v from "valibot";
import type { PackageRef } from "../../config/model.ts";
import { nonEmptyText, option, table } from "../../config/schema/shapes.ts";
import { defineExtra, inEnvironment, inPackage, prefix, prefixFlag, set } from "./building-blocks.ts";

const DEFAULT_TOOLS = ["rustc", "cargo", "clippy", "rustfmt"];

export const rust = defineExtra({
  path: ["language", "rust"],
  description: "A Rust toolchain, with the paths that crates need to find C libraries.",
  schema: table({
    packageSet: option(nonEmptyText, "The attribute path of the set that holds the tools.", "rustPackages"),
    tools: option(v.array(nonEmptyText), "The tools to take from `packageSet`.", DEFAULT_TOOLS),
    enableDefaultToolchain: option(v.boolean(), "False: adds no tools, for a toolchain from elsewhere.", true),
  }),
  expand({ packageSet, tools, enableDefaultToolchain }, context) {
    const env = [prefix("LIBRARY_PATH", inEnvironment("lib")), prefixFlag("CFLAGS", "-I ", inEnvironment("include"))];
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
        set("RUST_SRC_PATH", inPackage(ifPresent("rust-src"), "lib/rustlib/src/rust/library")),
      ],
    };
  },
});
