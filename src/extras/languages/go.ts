import * as v from "valibot";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { defineExtra, set } from "./building-blocks.ts";

export const go = defineExtra({
  path: ["language", "go"],
  description: "The Go toolchain.",
  schema: table({
    package: option(packageSchema, "The Go toolchain.", "go"),
    GO111MODULE: option(v.picklist(["on", "off", "auto"]), "Whether Go works with modules.", "on"),
  }),
  expand: (options, context) => ({
    packages: [context.package(options.package, "package")],
    env: [set("GO111MODULE", options.GO111MODULE)],
  }),
});
