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
exec redis-server ${file[@]+"${file[@]}"} --bind 127.0.0.1 --port "$REDIS_PORT" --dir "$data" --daemonize no "$@"
