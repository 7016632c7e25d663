import * as v from "valibot";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { set } from "./building-blocks.ts";
import { defineLanguage, leadingNumber } from "./language.ts";

export const go = defineLanguage({
  path: ["language", "go"],
  description: "The Go toolchain.",
  project: {
    tool: {
      name: "go",
      pluginNames: ["go", "golang"],
      seriesAttribute: /^go_(\d)_(\d+)$/,
      seriesLength: 2,
      versionNumber: (written) => leadingNumber(written.replace(/^(v|go)/, "")),
    },
    // The `go` line of go.mod is only the least version, which any newer Go builds.
    markers: ["go.mod", "go.work"],
    versionFiles: [".go-version"],
  },
  leftovers: ["GOROOT", "GOTOOLDIR", "GOTOOLCHAIN"],
  schema: table({
    package: option(packageSchema, "The Go toolchain.", "go"),
    GO111MODULE: option(v.picklist(["on", "off", "auto"]), "Whether Go works with modules.", "on"),
  }),
  expand: (options, context) => ({
    packages: [context.package(options.package, "package")],
    env: [set("GO111MODULE", options.GO111MODULE)],
  }),
});
