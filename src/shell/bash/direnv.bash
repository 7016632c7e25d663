# shellcheck shell=bash
# direnv restores whole values that it saw earlier. If those held a project's, they would come back after leaving it.
# So direnv is always asked as if no project were entered, and the project is entered again on top of its answer.

# Succeeds if direnv changed something.
_devshell_run_direnv() {
  local _ds_code
  _ds_code=$(
    [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_unload
    exec direnv export bash
  )
  [[ $_ds_code ]] || return
  [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_leave
  eval "$_ds_code" || :
}

# Fails if direnv's hook is not installed.
_devshell_wrap_direnv() {
  declare -F _direnv_hook >/dev/null && type -P direnv >/dev/null || return
  # shellcheck disable=SC2317,SC2329
  _direnv_hook() {
    local _ds_status=$?
    ! _devshell_run_direnv || _devshell_hook || :
    return "$_ds_status"
  }
}
