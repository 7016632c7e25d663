# shellcheck shell=bash
# Makes the cluster beside $PGDATA and renames it into place. The lines above set the options.
# shellcheck disable=SC2154

check_version() {
  local have want
  have=$(<"$PGDATA/PG_VERSION")
  want=$("$bin/postgres" --version)
  [[ $want =~ \)\ (9\.[0-9]+|[0-9]+) ]] || return 0
  want=${BASH_REMATCH[1]}
  [[ $have == "$want" ]] || fail "$PGDATA holds data of PostgreSQL $have, but the project has PostgreSQL $want" \
    "to keep the data, set services.postgres.package = \"postgresql_${have//./_}\" (then pg_dumpall can carry it over);
        to start empty, move that folder away"
}

make_data_folder "$PGDATA"
if [[ -e $PGDATA/PG_VERSION ]]; then
  check_version
  exit
fi
if [[ -e $PGDATA || -L $PGDATA ]]; then
  [[ -d $PGDATA && -r $PGDATA && -z $(ls -A "$PGDATA/") ]] || [[ -e $PGDATA/PG_VERSION ]] ||
    fail "$PGDATA is neither empty nor a PostgreSQL cluster that you can read" "move it away, or set PGDATA to another folder"
  PGDATA=$(cd -P "$PGDATA" && pwd)
fi
((EUID != 0)) || fail "PostgreSQL does not run as root" "run this as an ordinary user"

PGDATA=${PGDATA%/}
parent=${PGDATA%/*}/
mkdir -p "$parent"
for draft in "$parent".postgres-setup.*; do
  owner=${draft#"$parent".postgres-setup.}
  kill -0 "${owner%.*}" 2>/dev/null || rm -rf "$draft" 2>/dev/null || true
done
draft=$(mktemp -d "$parent.postgres-setup.$$.XXXXXX")
cluster=$draft/${PGDATA##*/}
trap 'rm -rf "$draft"' EXIT
trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 143' TERM

# Their words name the draft, so they are shown only after a failure.
quietly() {
  PGDATA=$cluster "$@" >"$draft/.output" 2>&1 && return
  cat "$draft/.output" >&2
  fail "${1##*/} failed, so no cluster was made" "see its words above, and services.postgres.initdbArgs"
}

echo "Creating a PostgreSQL cluster in $PGDATA"
# Not every system has this locale, and initdb leaves nothing behind when it refuses one.
if [[ ! $lacks_letters ]] || ! PGDATA=$cluster "$bin/initdb" "${initdb_args[@]}" --lc-ctype=C.UTF-8 </dev/null &>/dev/null; then
  quietly "$bin/initdb" ${initdb_args[@]+"${initdb_args[@]}"} </dev/null
fi
apostrophe="'" mark='"'
printf "listen_addresses = ''\nunix_socket_directories = '\"%s\"'\n" "${socket//$apostrophe/$apostrophe$apostrophe}" \
  >>"$cluster/postgresql.conf"

if [[ $create_user_db ]]; then
  # Clients default to the account's name, scripts often to $USER.
  account=$(id -un)
  [[ ${USER-} != "$account" ]] || account=
  for user in "${USER-}" "$account"; do
    case $user in
      '' | postgres | template[01]) ;;
      *) quietly "$bin/postgres" --single -c exit_on_error=on postgres <<<"CREATE DATABASE \"${user//$mark/$mark$mark}\"" ;;
    esac
  done
fi

PGDATA=$cluster create_databases ${databases[@]+"${databases[@]}"}

# Moved into the parent, it replaces an empty folder and nothing else. Another set-up may have been first.
mv -f "$cluster" "$parent" 2>"$draft/.output" || [[ -e $PGDATA/PG_VERSION ]] ||
  fail "the new cluster cannot take the place of $PGDATA: $(<"$draft/.output")" "set PGDATA to a folder that does not exist yet"
(umask 077 && mkdir -p "$socket")
