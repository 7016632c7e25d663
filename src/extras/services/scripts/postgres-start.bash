# shellcheck shell=bash
# shellcheck disable=SC2154
"$DEVSHELL_DIR/.devshell/postgres/setup"
((EUID != 0)) || fail "PostgreSQL does not run as root" "run this as an ordinary user"
(umask 077 && mkdir -p "$socket")
create_databases ${databases[@]+"${databases[@]}"}
# Given again here, as the project may have moved, or the cluster may come from elsewhere.
listening=(-c listen_addresses=)
[[ ! $uses_tcp ]] || listening=(-c 'listen_addresses=127.0.0.1,::1' -p "$PGPORT")
exec "$bin/postgres" "${listening[@]}" -c "unix_socket_directories=\"$socket\"" "$@"
