# shellcheck shell=bash
PATH=$PATH:/usr/bin:/bin
data=$PRJ_DATA_DIR/redis
[[ $data == /* ]] || data=$PRJ_ROOT/$data
make_data_folder "$data"
mkdir -p "$data"
# A config file has to be the first argument.
file=()
if [[ $# != 0 && $1 != -* ]]; then
  file=("$1")
  shift
fi
settings=(--bind 127.0.0.1 --port "$REDIS_PORT" --dir "$data" --daemonize no)
# Where its last save fails, as after `git clean`, it would keep its port until it is killed. Redis 6 lacks the setting.
[[ $(redis-server --version) == *\ v=[1-6].* ]] || settings+=(--shutdown-on-sigterm force)
exec redis-server ${file[@]+"${file[@]}"} "${settings[@]}" "$@"
