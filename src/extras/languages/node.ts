import { text } from "../../config/model.ts";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { defineExtra, prefix } from "./building-blocks.ts";

export const node = defineExtra({
  path: ["language", "node"],
  description: "Node.js, with the project's `node_modules/.bin` on PATH.",
  schema: table({ package: option(packageSchema, "The Node.js runtime.", "nodejs") }),
  expand: (options, context) => ({
    packages: [context.package(options.package, "package")],
    env: [prefix("PATH", [text("node_modules/.bin")])],
  }),
});
