_devshell_resume() {
  local _ds_entry _ds_passed
  local -a _ds_first _ds_had=(${(s.:.)${_DEVSHELL_PATH_OLD-}#?})
  [[ ${_DEVSHELL_PATH_NEW-} == *${DEVSHELL_DIR-}/bin* ]] || return 0
  for _ds_entry in ${(s.:.)_DEVSHELL_PATH_NEW#?}; do
    [[ -n $_ds_passed ]] && ((${_ds_had[(Ie)$_ds_entry]})) && break
    _ds_first+=($_ds_entry)
    [[ $_ds_entry != "${DEVSHELL_DIR-}/bin" ]] || _ds_passed=1
  done
  _ds_first+=($path)
  path=(${(u)_ds_first})
}

_devshell_mend() {
  [[ ${_DEVSHELL_OWNER-} != hook || :$PATH: == *:${DEVSHELL_DIR-}/bin:* ]] || _devshell_resume
}

_devshell_leave() {
  _devshell_unload
  _devshell_drop_completions
}
