# shellcheck shell=bash
# shellcheck disable=SC2154
"$DEVSHELL_DIR/.devshell/postgres/setup"
((EUID != 0)) || fail "PostgreSQL does not run as root" "run this as an ordinary user"
(umask 077 && mkdir -p "$socket")
# Given again here, as the project may have moved, or the cluster may come from elsewhere.
exec "$bin/postgres" -c listen_addresses= -c "unix_socket_directories=\"$socket\"" "$@"
