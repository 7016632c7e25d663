# shellcheck shell=bash
# Becomes a service, its check or its stop command. Arguments: its mark, its set-up code, and the command.
# shellcheck disable=SC2034,SC2154
[[ ! ${_DEVSHELL_SERVICES_BUN_OPTIONS+x} ]] || export BUN_OPTIONS=$_DEVSHELL_SERVICES_BUN_OPTIONS
[[ ! ${_DEVSHELL_SERVICES_OPEN_FILES-} ]] || ulimit -Sn "$_DEVSHELL_SERVICES_OPEN_FILES" 2>/dev/null
unset -v "${!_DEVSHELL_SERVICES_@}"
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
