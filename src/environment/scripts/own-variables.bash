# shellcheck shell=bash
# Sets the variables of one command or service. The lines above define _devshell_own_variables, and read the library.
# shellcheck disable=SC2034,SC2154

# They stay out of the project's record, so that a nested entry takes them for the caller's own and keeps them.
_devshell_apply_unrecorded() {
  local _DEVSHELL_ROOT _DEVSHELL_ID _DEVSHELL_OWNER _DEVSHELL_UNDO
  _devshell_begin '' command
  _devshell_own_variables
}

_ds_root=${PRJ_ROOT:-$PWD} _ds_failure=0 _ds_severity=error
_devshell_go_to_root
_devshell_apply_unrecorded
_devshell_go_back
((_ds_failure == 0)) || exit "$_ds_failure"

if [[ $_ds_program ]]; then exec "$_ds_program" "$@"; fi
(($# == 0)) || exec -- "$@"
_devshell_list_exported
for _ds_name in "${_ds_names[@]}" _DEVSHELL_SECRETS; do
  [[ ! ${!_ds_name+x} ]] || printf '%s=%s\0' "$_ds_name" "${!_ds_name}"
done
