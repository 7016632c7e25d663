import * as v from "valibot";
import type { Extra } from "../../config/extra.ts";
import { option, packageSchema, table, textList } from "../../config/schema/shapes.ts";

const schema = table({
  package: option(packageSchema, "The PostgreSQL to use.", "postgresql"),
  setupPostgresOnStartup: option(v.boolean(), "Runs `setup-postgres` on every entry.", false),
  createUserDB: option(v.boolean(), "Gives a new cluster a database named after the user.", true),
  initdbArgs: option(textList, "Arguments for `initdb`.", ["--no-locale"]),
});

export const postgres: Extra<v.InferOutput<typeof schema>> = {
  path: ["services", "postgres"],
  description: "A PostgreSQL server on a Unix socket, with its data in `$PRJ_DATA_DIR/postgres`.",
  schema,
  expand: (options, context) => ({ packages: [context.package(options.package, "package")] }),
};
