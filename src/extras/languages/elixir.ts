import { text, type Value } from "../../config/model.ts";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { inDataFolder, prefix, prefixFlag, set } from "./building-blocks.ts";
import { defineLanguage, leadingNumber, type ReadFile, type Setup } from "./language.ts";

function setup(read: ReadFile): Setup {
  if (read("mix.lock") === undefined) return {};
  const text = "mix local.hex --force --if-missing && mix local.rebar --force --if-missing && mix deps.get";
  return { install: { text, inputs: ["mix.lock"], packages: ["elixir"] } };
}

export const elixir = defineLanguage({
  path: ["language", "elixir"],
  description: "Elixir with its Erlang, and a folder in the project for Mix's archives and escripts.",
  project: {
    tool: {
      name: "elixir",
      pluginNames: ["elixir"],
      otherBuilds: ["beamPackages.elixir"],
      seriesAttribute: /^(?:beam\w*Packages\.)?elixir_(\d)_(\d+)$/,
      seriesLength: 2,
      // As in `1.17.3-otp-27`.
      versionNumber: (written) => leadingNumber(written.replace(/^v/, "")),
      build: {
        of: (written) => /-otp-(\d+)/.exec(written)?.[1]?.replace(/.+/, "beam$&Packages.elixir"),
        names: /^beam\d+Packages\.elixir$/,
      },
    },
    markers: ["mix.exs"],
    versionFiles: [".exenv-version"],
    setup,
  },
  // asdf and mise set the first two, and kerl the others.
  leftovers: ["MIX_ARCHIVES", "MIX_HOME", "ERL_LIBS", "ERL_ROOTDIR", "REBAR_PLT_DIR", "REBAR_CACHE_DIR"],
  schema: table({ package: option(packageSchema, "Elixir, such as `elixir@1.18`.", "beamPackages.elixir") }),
  expand(options, context) {
    const compiler = context.package(options.package, "package");
    // An archive such as Hex works only with the Elixir and Erlang that it was compiled for.
    const home: Value = [...inDataFolder("elixir/"), { kind: "package", package: compiler, fact: "shortName" }];
    return {
      // Its build inputs hold the one Erlang that it runs on.
      packages: [compiler, { ...compiler, mode: "inputs", priority: 20 }],
      env: [
        set("MIX_HOME", home),
        prefix("PATH", [...home, text("/escripts")]),
        // Nix's Erlang cannot read the machine's locales, and would take file names for Latin-1.
        prefixFlag("ELIXIR_ERL_OPTIONS", "+fnu", []),
      ],
    };
  },
});
