# shellcheck shell=bash
# The start of setup-postgres, start-postgres and the readiness check.
# shellcheck disable=SC1091,SC2034

fail() {
  printf 'error: %s\n  help: %s\n' "$1" "$2" >&2
  exit 1
}

PATH=$PATH:/usr/bin:/bin
bin=$DEVSHELL_POSTGRES/bin
[[ -x $bin/postgres ]] || fail "the package $DEVSHELL_POSTGRES has no bin/postgres" \
  'name a PostgreSQL in services.postgres.package, such as "postgresql_16"'
[[ ${PGDATA-} ]] || fail "PGDATA is not set" "remove it from [env], or give it a folder"
[[ $PGDATA == /* ]] || export PGDATA=$PRJ_ROOT/$PGDATA

# A PGHOST that names a host is for clients alone.
socket=${PGHOST-}
[[ $socket == /* ]] || socket=$(source "$DEVSHELL_DIR/.devshell/postgres/socket.bash" "$PRJ_DATA_DIR/postgres")
