import * as v from "valibot";
import type { Extra } from "../../config/extra.ts";
import { type Command, GENERAL_CATEGORY, type GeneratedFile, text } from "../../config/model.ts";
import { option, packageSchema, table, textList } from "../../config/schema/shapes.ts";
import { quote } from "../../shell/quote.ts";
import { MAKE_DATA_FOLDER, portList, portStep, presetPort } from "./preset.ts";
import common from "./scripts/postgres-common.bash" with { type: "text" };
import databases from "./scripts/postgres-databases.bash" with { type: "text" };
import ready from "./scripts/postgres-ready.bash" with { type: "text" };
import setup from "./scripts/postgres-setup.bash" with { type: "text" };
import socket from "./scripts/postgres-socket.bash" with { type: "text" };
import start from "./scripts/postgres-start.bash" with { type: "text" };

const databaseName = v.pipe(
  v.string(),
  v.check((name) => /^\P{Cc}+$/u.test(name) && Buffer.byteLength(name) <= 63, "a name of 1 to 63 bytes, on one line"),
);

const schema = table({
  package: option(packageSchema, "The PostgreSQL to use.", "postgresql"),
  port: option(
    presetPort,
    'Also listens on this port of localhost, or with "auto" on a free one in each checkout. Sets `PGPORT`.',
  ),
  databases: option(v.array(databaseName), "Databases to create at each start, if they are missing.", []),
  setupPostgresOnStartup: option(v.boolean(), "Runs `setup-postgres` on every entry.", false),
  createUserDB: option(v.boolean(), "Gives a new cluster a database named after the user.", true),
  initdbArgs: option(
    textList,
    "Arguments for `initdb`. The encoding and letter case follow UTF-8 unless these name an encoding or a locale.",
    ["--no-locale"],
  ),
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

/** Without a locale initdb chooses SQL_ASCII, which counts bytes for characters. A named locale brings its encoding. */
function withEncoding(args: string[]): string[] {
  const joined = ` ${args.join(" ")} `;
  const isChosen = / (-E|--encoding)| --(locale|lc-ctype)[= ](?!(C|POSIX) )/.test(joined);
  return isChosen ? args : ["--encoding=UTF8", ...args];
}

/** Without a locale only ASCII letters have a case, so `upper` and `ILIKE` pass over "é". Sorting is not affected. */
function lacksLetters(args: string[]): boolean {
  return args.includes("--no-locale") && !args.some((argument) => /^(-E|--(encoding|locale|lc-ctype))/.test(argument));
}

/** The lines that set-up and start begin with. */
function settings(options: Options): string {
  const words = (list: string[]): string => `(${list.map(quote).join(" ")})`;
  const args = options.initdbArgs.flatMap(splitOption);
  const assignments = [
    `initdb_args=${words(withEncoding(args))}`,
    `lacks_letters=${lacksLetters(args) ? 1 : ""}`,
    `create_user_db=${options.createUserDB ? 1 : ""}`,
    `databases=${words([...new Set(options.databases)])}`,
    `uses_tcp=${options.port === undefined ? "" : 1}`,
  ];
  return `${assignments.join(" ")}\n${databases}`;
}

export const postgres: Extra<Options> = {
  path: ["services", "postgres"],
  description:
    "A PostgreSQL server on a Unix socket and, if you wish, a port, with its data in `$PRJ_DATA_DIR/postgres`.",
  schema,
  implies: ({ port }) => ({
    serviceGroups: {
      postgres: {
        description: "PostgreSQL",
        services: {
          // After TERM it would wait for every client to leave.
          postgres: {
            command: "start-postgres",
            ports: portList("PGPORT", port),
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
      standsAlone: true,
    });
    return {
      packages: [server],
      env: [
        ...(options.port === undefined ? [] : [portStep("PGPORT", options.port, context.origin("port"))]),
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
        script("setup", settings(options) + MAKE_DATA_FOLDER + setup),
        script("start", settings(options) + start),
        script("ready", ready),
      ],
    };
  },
};
