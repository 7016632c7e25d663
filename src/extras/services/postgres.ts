import * as v from "valibot";
import type { Extra } from "../../config/extra.ts";
import { type Command, GENERAL_CATEGORY, type GeneratedFile, text } from "../../config/model.ts";
import { option, packageSchema, table, textList } from "../../config/schema/shapes.ts";
import { quote } from "../../shell/quote.ts";
import common from "./scripts/postgres-common.bash" with { type: "text" };
import ready from "./scripts/postgres-ready.bash" with { type: "text" };
import setup from "./scripts/postgres-setup.bash" with { type: "text" };
import socket from "./scripts/postgres-socket.bash" with { type: "text" };
import start from "./scripts/postgres-start.bash" with { type: "text" };

const schema = table({
  package: option(packageSchema, "The PostgreSQL to use.", "postgresql"),
  setupPostgresOnStartup: option(v.boolean(), "Runs `setup-postgres` on every entry.", false),
  createUserDB: option(v.boolean(), "Gives a new cluster a database named after the user.", true),
  initdbArgs: option(textList, "Arguments for `initdb`.", ["--no-locale"]),
});

type Options = v.InferOutput<typeof schema>;

function ownFile(name: string): string {
  return `"$DEVSHELL_DIR/.devshell/postgres/${name}"`;
}

function script(name: string, body: string): GeneratedFile {
  return { path: `postgres/${name}`, text: common + body, executable: true };
}

/** numtide/devshell lets the shell split these, so configs hold items such as "-U postgres". */
function splitOption(argument: string): string[] {
  return /^(-\w|--[\w-]+) +(.+)$/.exec(argument)?.slice(1) ?? [argument];
}

function setupSettings({ initdbArgs, createUserDB }: Options): string {
  return `initdb_args=(${initdbArgs.flatMap(splitOption).map(quote).join(" ")}) create_user_db=${createUserDB ? 1 : ""}\n`;
}

export const postgres: Extra<Options> = {
  path: ["services", "postgres"],
  description: "A PostgreSQL server on a Unix socket, with its data in `$PRJ_DATA_DIR/postgres`.",
  schema,
  implies: () => ({
    serviceGroups: {
      postgres: {
        description: "PostgreSQL",
        services: {
          // After TERM it would wait for every client to leave.
          postgres: {
            command: "start-postgres",
            ready: { command: ownFile("ready") },
            stop: { signal: "INT", timeout: 60 },
          },
        },
      },
    },
  }),
  expand(options, context) {
    const origin = context.origin();
    const server = context.package(options.package, "package");
    const command = (action: string, category: string, help: string): Command => ({
      origin,
      name: `${action}-postgres`,
      category,
      help,
      script: `exec ${ownFile(action)} "$@"`,
      expose: true,
    });
    return {
      packages: [server],
      env: [
        // By its path, so that another PostgreSQL in `packages` never opens the data.
        { kind: "set", name: "DEVSHELL_POSTGRES", origin, value: [{ kind: "package", package: server }] },
        { kind: "set", name: "PGDATA", origin, value: [{ kind: "variable", name: "PRJ_DATA_DIR" }, text("/postgres")] },
        {
          kind: "set",
          name: "PGHOST",
          origin,
          value: [{ kind: "code", source: `$(source ${ownFile("socket.bash")} "$PGDATA")` }],
        },
      ],
      commands: [
        command("setup", GENERAL_CATEGORY, "Create the PostgreSQL data folder"),
        command("start", "databases", "Start the PostgreSQL server"),
      ],
      startup: options.setupPostgresOnStartup
        ? [{ name: "setup-postgres", text: ownFile("setup"), deps: [], origin }]
        : [],
      files: [
        { path: "postgres/socket.bash", text: socket },
        script("setup", setupSettings(options) + setup),
        script("start", start),
        script("ready", ready),
      ],
    };
  },
};
