import * as v from "valibot";
import { option, textList } from "../../../config/schema/shapes.ts";
import { bashWord, enclosed, helper, lineOfText, passwordOption, portSchema, readyMade, variable } from "./define.ts";

/** The extensions that nixpkgs and SQL call by different names. Either name can be written. */
const EXTENSION_NAMES: [nixpkgs: string, sql: string][] = [
  ["pgvector", "vector"],
  ["pgvectorscale", "vectorscale"],
  ["vectorchord", "vchord"],
  ["pgsql-http", "http"],
  ["h3-pg", "h3"],
  ["pg_hll", "hll"],
  ["anonymizer", "anon"],
];

function namesOfExtension(written: string): [nixpkgs: string, sql: string] {
  return EXTENSION_NAMES.find((names) => names.includes(written)) ?? [written, written];
}

function initdbCode(written: string[]): string {
  // numtide/devshell lets the shell split these, so configs hold items such as "-U postgres".
  const args = written.flatMap((argument) => /^(-\w|--[\w-]+) +(.+)$/.exec(argument)?.slice(1) ?? [argument]);
  // Without a locale initdb chooses SQL_ASCII, which counts bytes for characters. A named locale brings its encoding.
  const hasEncoding = / (-E|--encoding)| --(locale|lc-ctype)[= ](?!(C|POSIX) )/.test(` ${args.join(" ")} `);
  const initdb = `"$bin/initdb" -D "$data" ${[...(hasEncoding ? [] : ["--encoding=UTF8"]), ...args].map(bashWord).join(" ")}`;
  // Without a locale only ASCII letters have a case, so `ILIKE` passes over "é". Not every system has this locale.
  const lacksLetters =
    args.includes("--no-locale") && !args.some((each) => /^(-E|--(encoding|locale|lc-ctype))/.test(each));
  return `${lacksLetters ? `${initdb} --lc-ctype=C.UTF-8 </dev/null &>/dev/null || ` : ""}quietly ${initdb}`;
}

/** Single-user mode needs no password. It prints errors without their statements, but not "exists already". */
const SQL_FUNCTIONS = `errors_of() {
    printf '%s\\n' "$2" | "$bin/postgres" --single -D "$data" -c standard_conforming_strings=on -c log_statement=none \\
      -c log_min_error_statement=panic -c log_min_duration_statement=-1 -c log_destination=stderr \\
      -c log_line_prefix='%e ' -c log_min_messages=error -c password_encryption=scram-sha-256 "$1" 2>&1 >/dev/null |
      grep -Ev '^(00000|42P04|42710) ' || :
  }
  sql() {
    # A user of an earlier start may have been dropped since.
    errors=$(errors_of template1 "$1" | grep -v '^42704 ' || :)
    [[ ! $errors ]] || fail "PostgreSQL cannot create its users and databases: $errors" "see [services.postgres]"
  }`;

export const postgres = readyMade({
  name: "postgres",
  title: "PostgreSQL",
  description: "A PostgreSQL server at `$POSTGRES_URL`, with its data in `$PRJ_DATA_DIR/postgres`.",
  package: ["postgresql", "postgres"],
  options: {
    port: option(portSchema, 'Beside its socket, a port, or "auto" for a free one in each checkout. Sets `PGPORT`.'),
    databases: option(v.array(lineOfText(63)), "Databases to create at each start, if they are missing.", []),
    extensions: option(v.array(lineOfText(63)), "Extensions to install, and to create in those databases.", []),
    user: option(lineOfText(63), "A superuser to create, for `PGUSER` and `POSTGRES_URL`."),
    password: passwordOption,
    setupPostgresOnStartup: option(v.boolean(), "Runs `setup-postgres` on every entry.", false),
    createUserDB: option(v.boolean(), "Gives a new cluster a database named after the user.", true),
    initdbArgs: option(
      textList,
      "Arguments for `initdb`. The encoding and letter case follow UTF-8 unless these name an encoding or a locale.",
      ["--no-locale"],
    ),
  },
  ports: { port: "PGPORT" },
  setUpMark: "PG_VERSION",
  server(options, chosen) {
    if (options.extensions.length === 0) return chosen;
    // One that nixpkgs does not list, such as pg_trgm, is part of PostgreSQL.
    const pick = options.extensions.map((name) => namesOfExtension(name)[0]).sort();
    const label = `${chosen.name} with ${pick.join(", ")}`;
    return { ...chosen, within: ["withPackages"], call: { argument: { pick }, label } };
  },
  variables: ({ port, user, password: fixed, databases: [database = "postgres"] }, facts) => {
    const login = [encodeURIComponent(user ?? "postgres"), ...(port || fixed ? [":", facts.passwordInUrl] : [])];
    const path = `/${encodeURIComponent(database)}`;
    const place = port
      ? ["@127.0.0.1:", variable("PGPORT"), path]
      : [`@localhost${path}?host=`, facts.socketFolderInUrl];
    return {
      PGDATA: [variable("PRJ_DATA_DIR"), "/postgres"],
      DEVSHELL_POSTGRES_SOCKETS: [facts.socketFolder],
      PGHOST: [facts.socketFolder],
      PGUSER: !!user && [user],
      PGPASSWORD: !!(port || fixed) && [facts.password],
      POSTGRES_URL: ["postgresql://", ...login, ...place],
    };
  },
  scripts: ({ port, user, password: fixed, databases, extensions, createUserDB, initdbArgs }, password) => {
    const roles = [...new Set(["postgres", user ?? "postgres"])].map((name) => enclosed('"', name));
    const created = [...databases, ...(user && createUserDB ? [user] : [])];
    const statements = [
      ...roles.map((role) => `CREATE ROLE ${role} SUPERUSER LOGIN`),
      ...created.map((name) => `CREATE DATABASE ${enclosed('"', name)}`),
    ];
    const passwords = `sql "$(all_users CURRENT_USER ${roles.map(bashWord).join(" ")} | while IFS= read -r role; do
      printf 'ALTER ROLE %s PASSWORD %s\\n' "$role" ${bashWord(enclosed("'", password))}
    done)"`;
    const extending = extensions.map(
      (name) => `CREATE EXTENSION IF NOT EXISTS ${enclosed('"', namesOfExtension(name)[1])} CASCADE`,
    );
    const listening = port ? '-c listen_addresses=127.0.0.1,::1 -p "$PGPORT"' : "-c listen_addresses=";
    return {
      common: `[[ \${PGDATA-} ]] || fail "PGDATA is not set" "remove it from [env], or give it a folder"
        data=\${PGDATA%/} socket=\${PGHOST-}
        [[ $data == /* ]] || data=$PRJ_ROOT/$data
        # A PGHOST that names a host is for clients alone.
        [[ $socket == /* ]] || socket=$DEVSHELL_POSTGRES_SOCKETS
        if [[ -e $data/PG_VERSION && $("$bin/postgres" --version) =~ \\)\\ (9\\.[0-9]+|[0-9]+) ]]; then
          have=$(<"$data/PG_VERSION") want=\${BASH_REMATCH[1]}
          [[ $have == "$want" ]] || fail "$data holds data of PostgreSQL $have, but the project has PostgreSQL $want" \\
            "to keep it, set services.postgres.package = \\"postgresql_\${have//./_}\\" (then pg_dumpall can carry it over); to start empty, move that folder away"
        fi
        ((EUID != 0)) || fail "PostgreSQL does not run as root" "run this as an ordinary user"
        ${SQL_FUNCTIONS}
        prepare() {
          sql ${bashWord(statements.join("\n"))}
          ${port || fixed ? passwords : ""}
          # Any user of the machine can reach a port, so no rule for one may trust. Older clusters have such rules.
          sed -E 's/^([[:space:]]*host[^#]*[[:space:]])trust([[:space:]#]|$)/\\1scram-sha-256\\2/' "$data/pg_hba.conf" >"$data/pg_hba.new"
          mv "$data/pg_hba.new" "$data/pg_hba.conf"
        }`,
      setUp: `${initdbCode(initdbArgs)}
        apostrophe="'" mark='"'
        printf "listen_addresses = ''\\nunix_socket_permissions = 0700\\nunix_socket_directories = '\\"%s\\"'\\n" \\
          "\${socket//$apostrophe/$apostrophe$apostrophe}" >>"$data/postgresql.conf"
        # Clients default to the account's name, scripts often to $USER.
        for account in ${createUserDB ? '"${USER-}" "$(id -un)"' : ""}; do
          [[ ! $account ]] || sql "CREATE DATABASE \\"\${account//$mark/$mark$mark}\\""
        done
        [[ $action == start ]] || prepare`,
      // The socket's folder is given again, as the project may have moved, or the cluster may come from elsewhere.
      start: `prepare
        for database in ${(extending.length === 0 ? [] : databases.length > 0 ? databases : ["postgres"]).map(bashWord).join(" ")}; do
          errors=$(errors_of "$database" ${bashWord(extending.join("\n"))})
          [[ $errors != *" is not available"* && $errors != *58P01* ]] ||
            fail "PostgreSQL lacks an extension: $errors" "devshell search postgresqlPackages lists those of nixpkgs"
          [[ ! $errors ]] || echo "warning: an extension is installed, but was not created: $errors" >&2
        done
        exec "$bin/postgres" -D "$data" ${listening} -c "unix_socket_directories=\\"$socket\\"" \\
          -c unix_socket_permissions=0700 "$@"`,
      ready: `unset PGHOSTADDR PGSERVICE
        exec "$bin/pg_isready" --host "$socket" --dbname postgres`,
    };
  },
  // After TERM it would wait for every client to leave.
  service: ({ port }) => ({
    url: port ? "postgresql://127.0.0.1:$PGPORT" : "unix:$PGHOST",
    stop: { signal: "INT", timeout: 60 },
  }),
  adds: ({ setupPostgresOnStartup }, run, context) => ({
    commands: [helper("setup-postgres", "Create the PostgreSQL data folder", `exec ${run("setup")}`, context)],
    startup: setupPostgresOnStartup
      ? [{ name: "setup-postgres", text: run("setup"), deps: [], origin: context.origin() }]
      : [],
  }),
});
