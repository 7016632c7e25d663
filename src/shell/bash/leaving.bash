# shellcheck shell=bash
# shellcheck disable=SC2154

# For a child shell whose rc files have put other folders before ours, or a PATH that has lost them.
_devshell_resume() {
  local _ds_entry _ds_entries _ds_list=: _ds_passed='' _ds_applied=${_DEVSHELL_PATH_NEW-} _ds_before=${_DEVSHELL_PATH_OLD-}
  [[ $_ds_applied == *"${DEVSHELL_DIR-}/bin"* ]] || return 0
  _devshell_split "${_ds_applied#=}"
  for _ds_entry in "${_ds_entries[@]}"; do
    [[ $_ds_passed && :${_ds_before#?}: == *":$_ds_entry:"* ]] && break
    _ds_list+=$_ds_entry:
    [ "$_ds_entry" != "${DEVSHELL_DIR-}/bin" ] || _ds_passed=1
  done
  _devshell_gather "${PATH-}"
  _ds_list=${_ds_list#:}
  PATH=${_ds_list%:}
}

# A tool such as a virtualenv's `deactivate` puts back a PATH that it saved before we entered.
_devshell_mend() {
  [[ ${_DEVSHELL_OWNER-} != hook || :${PATH-}: == *":${DEVSHELL_DIR-}/bin:"* ]] || _devshell_resume
}

_devshell_leave() {
  _devshell_unload
  _devshell_drop_completions
}
