# shellcheck shell=bash
# Takes back the values that are still ours, by the notes that record.bash describes, and asks the binary about the
# rest; src/shell/repairs has its side. zsh and fish have the same functions.
# shellcheck disable=SC2034,SC2154,SC2163,SC2086,SC2015

# Arguments: a name, and its value unless it is removed. It changes no note.
# Bash complains of a locale that it lacks, and of a variable that the user has made read-only.
_devshell_put() {
  if (($# == 1)); then unset -v "$1"
  elif [ "${!1+=}${!1-}" = "=$2" ]; then export "$1"
  else export "$1=$2"; fi 2>/dev/null || :
}

_devshell_exec_repair() {
  local IFS=' ' _ds_name _ds_applied
  for _ds_name in BUN_OPTIONS BUN_BE_BUN ${!DYLD_*}; do
    [[ ! ${!_ds_name+x} ]] || export "_DEVSHELL_KEPT_$_ds_name=${!_ds_name}"
  done
  for _ds_name in ${_ds_changed-}; do
    _ds_applied=_devshell_applied_$_ds_name
    export "_DEVSHELL_OURS_$_ds_name=${!_ds_applied}"
  done
  unset -v BUN_OPTIONS BUN_BE_BUN
  [[ -x $_devshell_maker ]] || _devshell_maker=devshell
  builtin cd / && _DEVSHELL_LEFT=${_devshell_left-} exec "$_devshell_maker" --from-build "$_devshell_made_by" undo bash "$@"
}

# Arguments: those of `devshell undo`. _ds_changed lists the variables that no longer have our values.
_devshell_repair() {
  local _ds_answer
  _ds_answer=$(_devshell_exec_repair "$@") && eval "$_ds_answer" && return
  echo "devshell: some variables of a project could not be taken back" >&2
  return 1
}

_devshell_restore() {
  local IFS=' ' _ds_name _ds_applied _ds_original _ds_added=''
  for _ds_name in $_devshell_names; do
    _ds_applied=_devshell_applied_$_ds_name _ds_original=_devshell_original_$_ds_name
    if [ "${!_ds_name+=}${!_ds_name-}" != "${!_ds_applied+=}${!_ds_applied-}" ]; then
      [[ ! ${!_ds_name+x} || ! ${!_ds_applied+x} ]] || _ds_changed+=" $_ds_name"
    elif [[ ${!_ds_original+x} ]]; then
      _devshell_put "$_ds_name" "${!_ds_original}"
      _ds_original=_devshell_unexported_$_ds_name
      [[ ! ${!_ds_original-} ]] || export -n "$_ds_name"
    else
      _ds_added+=" $_ds_name"
    fi
  done
  unset -v $_ds_added
}

# Arguments: the action for the binary, should it be needed.
_devshell_unload() {
  [[ ${_DEVSHELL_ROOT+x}${_DEVSHELL_UNDO+x} ]] || return 0
  local _ds_changed='' _ds_status=0
  if _devshell_has_notes; then _devshell_restore; [[ ! $_ds_changed ]]; else [[ ! ${_DEVSHELL_UNDO-lost} ]]; fi ||
    _devshell_repair "${1-unload}" || _ds_status=1
  unset -v _DEVSHELL_{UNDO,ROOT,ID,OWNER} DEVSHELL_STALE
  _devshell_forget
  return "$_ds_status"
}
