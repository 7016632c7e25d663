# shellcheck shell=bash
# Creates those of the arguments that the stopped cluster in $PGDATA lacks. Single-user mode needs no password.
# shellcheck disable=SC2154
create_databases() {
  local name output apostrophe="'" mark='"' questions='' orders='' index=0
  (($#)) || return 0
  single_user() {
    output=$("$bin/postgres" --single -c exit_on_error=on -c standard_conforming_strings=on template1 2>&1 <<<"$1") && return
    printf '%s\n' "$output" >&2
    fail "the databases in services.postgres.databases could not be created" "see PostgreSQL's words above"
  }
  for name; do
    questions+="SELECT $((++index)) AS missing WHERE NOT EXISTS"
    questions+=" (SELECT 1 FROM pg_database WHERE datname = '${name//$apostrophe/$apostrophe$apostrophe}')"$'\n'
  done
  single_user "$questions"
  index=0
  for name; do
    [[ $output == *"missing = \"$((++index))\""* ]] || continue
    echo "Creating the database $name"
    orders+="CREATE DATABASE \"${name//$mark/$mark$mark}\""$'\n'
  done
  [[ ! $orders ]] || single_user "$orders"
}
