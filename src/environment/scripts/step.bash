# shellcheck shell=bash
# Runs the step named $1 from the file $2. It is sourced, not called, so that what the step declares is global.
# shellcheck disable=SC1090,SC2034,SC2154,SC2317,SC2329

((_ds_failure == 0)) || return 0
_ds_step=$1 _ds_step_file=$2 _ds_step_status=0 _ds_warned='' _ds_depth=${#BASH_SOURCE[@]} _ds_subshell=$BASH_SUBSHELL
shift 2
exit() {
  local _ds_code=${1:-$?}
  ((BASH_SUBSHELL == _ds_subshell)) || builtin exit "$_ds_code"
  _devshell_end_step "$_ds_code"
}
# The launcher has no trap to keep, and saves itself the fork.
[[ ${_ds_launched-} ]] || _ds_error_trap=$(trap -p ERR)
set -E
trap '_devshell_on_step_error "$?" "$BASH_COMMAND"' ERR
# An interactive step comes last, and may hand over to another shell.
if [[ ! ${_ds_may_exec-} ]]; then
  _devshell_guard_exec
  set -T
  # shellcheck disable=SC2064
  trap "$_ds_exec_trap" DEBUG
fi
# Piped input is for the user's command.
if [[ -t 0 ]]; then source "$_ds_step_file" >&2; else source "$_ds_step_file" >&2 </dev/null; fi
# A trace that the step turned on would go on to show every variable's value.
{ set +xv; } 2>/dev/null
trap - ERR DEBUG
_devshell_plain_options
unset -f exit
_devshell_restore_exec
eval "${_ds_error_trap-}"

[[ $_ds_step_status == 0 ]] && return
printf '%s: the step "%s" stopped with exit code %s\n' "$_ds_severity" "$_ds_step" "$_ds_step_status" >&2
[[ $_ds_severity == warning ]] || _ds_failure=$_ds_step_status
