# shellcheck shell=bash
# redis-cli reads no variable for its port, and on 6379 it would reach some other project's server.
for word; do
  case $word in -h | -p | -s | -u) exec redis-cli "$@" ;; esac
done
exec redis-cli -p "$REDIS_PORT" "$@"
