# shellcheck shell=bash
# mise sets all its variables again at each cd, and saves what they held for later. So the project's values are lifted
# while its hook runs, and what it sets becomes the value that leaving restores. Entering again, as for direnv, would
# run the steps at each cd. Lists stay, as mise only adds to PATH.
#
# _devshell_lifted holds the names, and _devshell_lifted_from the entry's id. They outlast a Ctrl-C in mise's hook.
# shellcheck disable=SC2154,SC2034

_devshell_lift() {
  local IFS=' ' _ds_name _ds_applied _ds_original _ds_kind _ds_unexported
  [ "${_devshell_lifted_from-}" = "${_DEVSHELL_ID-}" ] || _devshell_lifted='' _devshell_lifted_from=${_DEVSHELL_ID-}
  _devshell_has_notes || return 0
  for _ds_name in $_devshell_names; do
    _ds_applied=_devshell_applied_$_ds_name _ds_original=_devshell_original_$_ds_name
    _ds_kind=_devshell_kind_$_ds_name _ds_unexported=_devshell_unexported_$_ds_name
    [[ ${!_ds_kind-} != folders && ${!_ds_kind-} != text=* && ! ${!_ds_unexported-} && $_ds_name != MISE_* && $_ds_name != PATH && $_ds_name != PROMPT_COMMAND ]] || continue
    [ "${!_ds_name+=}${!_ds_name-}" = "${!_ds_applied+=}${!_ds_applied-}" ] || continue
    _devshell_lifted+=" $_ds_name"
    _devshell_put "$_ds_name" ${!_ds_original+"${!_ds_original}"}
  done
}

# Takes the present value of $1 for the one that it had before the project.
_devshell_adopt_original() {
  local _ds_kind=_devshell_kind_$1
  [[ ${!_ds_kind+x} ]] || { _devshell_detailed+=" $1"; _devshell_store kind "$1" ''; }
  unset -v "_devshell_original_$1" "_devshell_unexported_$1"
  [[ ! ${!1+x} ]] || _devshell_store original "$1" "${!1}"
}

_devshell_lower() {
  local IFS=' ' _ds_name _ds_applied _ds_original _ds_adopted=''
  for _ds_name in ${_devshell_lifted-}; do
    _ds_applied=_devshell_applied_$_ds_name _ds_original=_devshell_original_$_ds_name
    [ "${!_ds_name+=}${!_ds_name-}" = "${!_ds_original+=}${!_ds_original-}" ] || { _devshell_adopt_original "$_ds_name"; _ds_adopted=1; }
    _devshell_put "$_ds_name" ${!_ds_applied+"${!_ds_applied}"}
  done
  _devshell_lifted=
  [[ ! $_ds_adopted ]] || _devshell_seal
}

_devshell_beneath() {
  local _ds_status=$?
  _devshell_lift
  "$@" || :
  _devshell_lower
  return "$_ds_status"
}

# Older versions of mise have only the first of these functions.
_devshell_wrap_mise() {
  local _ds_hook _ds_own _ds_had_aliases=''
  ! shopt -q expand_aliases || _ds_had_aliases=1
  shopt -u expand_aliases
  for _ds_hook in _mise_hook _mise_hook_chpwd _mise_hook_prompt_command; do
    _ds_own=$(declare -f "$_ds_hook") || continue
    [[ $_ds_own == *_devshell_beneath* ]] || eval "_devshell_own$_ds_own
      $_ds_hook() { _devshell_beneath _devshell_own$_ds_hook \"\$@\"; }"
  done
  [[ ! $_ds_had_aliases ]] || shopt -s expand_aliases
}
