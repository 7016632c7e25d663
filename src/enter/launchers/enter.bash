# shellcheck shell=bash
# Arguments: the launchers' folder, the environment, then the command. The line above sets _ds_installing.
# shellcheck disable=SC1091,SC2154

_ds_launchers=$1 _ds_environment=$2
shift 2
_ds_command=("$@")
set --

# Otherwise a step, or a program that the project has dropped, would start this launcher again and again.
_devshell_hide_launchers() {
  local _ds_rest=${PATH-}: _ds_kept='' _ds_entry
  while [[ $_ds_rest ]]; do
    _ds_entry=${_ds_rest%%:*} _ds_rest=${_ds_rest#*:}
    [[ $_ds_entry -ef $_ds_launchers ]] || _ds_kept+=:$_ds_entry
  done
  PATH=${_ds_kept#:}
}

_devshell_hide_launchers
# A language server's input and output are its protocol, which the steps must not touch.
source "$_ds_environment/env.bash" </dev/null >&2
_ds_status=$?
((_ds_status == 0)) || exit "$_ds_status"
# Leaving an inherited environment may have brought the folder back.
[[ $PATH != *"$_ds_launchers"* ]] || _devshell_hide_launchers

if ! hash -- "${_ds_command[0]}" 2>/dev/null; then
  printf 'error: the project no longer has the program %s\n  help: add it to the config again\n' "${_ds_command[0]}" >&2
  exit 127
fi
[[ ! ${_ds_command[*]} =~ $_ds_installing ]] || exec "$_ds_launchers/.follow" "${_ds_command[@]}"
exec -- "${_ds_command[@]}"
