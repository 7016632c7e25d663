# shellcheck shell=bash
# Becomes a service, its check or its stop command. Arguments: its mark, its set-up code, the command, and the mark
# as a number for the limit on file locks, which family.ts explains.
# shellcheck disable=SC2034,SC2154
ulimit -Sx "$4" 2>/dev/null
export _DEVSHELL_SERVICE=$1
_ds_root=$PRJ_ROOT
builtin cd -- "$_ds_root" || exit
eval "$2"
[[ $_ds_value == /* ]] || _ds_value=$_ds_root/$_ds_value
if ! builtin cd -- "$_ds_value" 2>/dev/null; then
  printf 'error: cannot enter its folder, %s\n  help: create it, or change "cwd"\n' "$_ds_value" >&2
  exit 1
fi
exec "$BASH" --norc -c -- "$3"
