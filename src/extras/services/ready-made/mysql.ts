import * as v from "valibot";
import { option } from "../../../config/schema/shapes.ts";
import { bashWord, enclosed, lineOfText, passwordOption, portSchema, readyMade, variable } from "./define.ts";

const databaseName = v.pipe(
  lineOfText(64),
  v.check((name) => !/[\ud800-\udfff]| $/.test(name), "a name without emoji or a final space"),
);

export const mysql = readyMade({
  name: "mysql",
  title: "MySQL",
  description: "A MariaDB or MySQL server at `$MYSQL_URL`, with its data in `$PRJ_DATA_DIR/mysql`.",
  package: ["mariadb", "mysqld"],
  options: {
    port: option(portSchema, 'Its port, or "auto" for a free one in each checkout. Sets `MYSQL_TCP_PORT`.', "auto"),
    databases: option(v.array(databaseName), "Databases to create at each start, if they are missing.", []),
    user: option(lineOfText(32), "The user in `MYSQL_URL`, who may do everything.", "root"),
    password: passwordOption,
  },
  ports: { port: "MYSQL_TCP_PORT" },
  setUpMark: "mysql",
  variables: ({ user, databases: [database = ""] }, { password, passwordInUrl, socketFolder }) => ({
    MYSQL_HOST: ["127.0.0.1"],
    MYSQL_UNIX_PORT: [socketFolder, "/mysql.sock"],
    MYSQL_USER: [user],
    MYSQL_PWD: [password],
    MYSQL_URL: [
      ...[`mysql://${encodeURIComponent(user)}:`, passwordInUrl],
      ...["@127.0.0.1:", variable("MYSQL_TCP_PORT"), `/${encodeURIComponent(database)}`],
    ],
  }),
  scripts: ({ user, databases }, password) => {
    const statements = [
      "SET NAMES utf8mb4, sql_mode = 'NO_BACKSLASH_ESCAPES';",
      ...databases.map((name) => `CREATE DATABASE IF NOT EXISTS ${enclosed("`", name)};`),
    ];
    return {
      common: `socket=\${MYSQL_UNIX_PORT%/*} client=mysql foreign=aria_log_control as_root=
        [[ ! -x $bin/mariadbd ]] || server=mariadbd client=mariadb foreign=mysql.ibd
        ((EUID != 0)) || as_root=--user=root
        [[ ! -e $data/$foreign ]] || fail "MariaDB and MySQL cannot share the data in $data" \\
          "set services.mysql.package to the one that made it, or move that folder away"`,
      // Servers that share /tmp delete each other's temporary tables. MariaDB's script splits a path at its spaces.
      setUp: `mkdir "$data"
        link=$(mktemp -d /tmp/devshell-mysql.XXXXXX)
        trap 'rm -rf "$draft" "$link"' EXIT
        ln -s "$data" "$link/data"
        install=("$bin/mysqld" --no-defaults --initialize-insecure)
        [[ $server == mysqld ]] || install=("$bin/mariadb-install-db" --no-defaults --skip-test-db --force)
        USER=root quietly "\${install[@]}" --datadir="$link/data/" --tmpdir="$link" $as_root
        rm -r "$link"`,
      // The server reads this file before it lets anybody in.
      start: `{
          printf '%s\\n' ${bashWord(statements.join("\n"))}
          # Without arguments, a client takes one of these for the user's name.
          accounts=$(printf '%s\\n' "\${USER-}" "$(id -un)" "$(logname 2>/dev/null)" | sed -En "s/^[[:alnum:]_.@-]{1,32}$/'&'/p")
          all_users "'root'" ${bashWord(enclosed("'", user))} $accounts | while IFS= read -r user; do
            for verb in 'CREATE USER IF NOT EXISTS' 'ALTER USER'; do
              printf '%s %s@localhost IDENTIFIED BY %s;\\n' "$verb" "$user" ${bashWord(enclosed("'", password))}
            done
            printf 'GRANT ALL ON *.* TO %s@localhost WITH GRANT OPTION;\\n' "$user"
          done
        } >"$data/start.sql"
        exec "$bin/$server" --no-defaults --datadir="$data" --tmpdir="$data" --init-file="$data/start.sql" $as_root \\
          --socket="$MYSQL_UNIX_PORT" --bind-address=127.0.0.1 --port="$MYSQL_TCP_PORT" --loose-mysqlx=OFF \\
          --character-set-server=utf8mb4 "$@"`,
      ready: `MYSQL_PWD=${bashWord(password)} exec "$bin/$client" --no-defaults -h 127.0.0.1 -u root -e 'DO 1'`,
    };
  },
  service: () => ({ url: "mysql://127.0.0.1:$MYSQL_TCP_PORT", stop: { timeout: 60 } }),
});
