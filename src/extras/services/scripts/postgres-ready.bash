# shellcheck shell=bash
# shellcheck disable=SC2154
unset PGHOSTADDR PGSERVICE
exec "$bin/pg_isready" --host "$socket" --dbname postgres
