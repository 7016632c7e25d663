# shellcheck shell=bash
# direnv restores whole values that it saw earlier. If those held a project's, they would come back after leaving it.
# So direnv is always asked as if no project were entered, and the project is entered again on top of its answer.
# shellcheck disable=SC2154,SC2034

# Succeeds if the nearest .envrc is one whose work the project does.
_devshell_replaces_envrc() {
  local _ds_folder=${_devshell_here-}
  [[ ${_devshell_replaced-} && $PWD == "$_devshell_pwd" ]] || return
  until [[ $_ds_folder != */* || -f $_ds_folder/.envrc ]]; do _ds_folder=${_ds_folder%/*}; done
  [ "$_ds_folder" = "$_devshell_replaced" ]
}

_devshell_exec_direnv() {
  [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_unload 2>/dev/null
  ! _devshell_replaces_envrc || builtin cd / || exit
  exec direnv export bash
}

# Succeeds if direnv changed something.
_devshell_run_direnv() {
  local _ds_code
  _ds_code=$(_devshell_exec_direnv)
  [[ $_ds_code ]] || return
  [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_leave reload
  eval "$_ds_code" || :
}

# Only the project's script says whether it replaces its .envrc, and what direnv then sets may ask for another script.
_devshell_direnv_on_move() {
  [[ ! $_ds_root || ! -f $_ds_root/.envrc ]] || _devshell_load
  ! _devshell_run_direnv || _ds_loaded=
}

# Fails if direnv's hook is not installed.
_devshell_wrap_direnv() {
  declare -F _direnv_hook >/dev/null && type -P direnv >/dev/null || return
  # shellcheck disable=SC2317,SC2329
  _direnv_hook() {
    local _ds_status=$?
    [ "$PWD" = "${_devshell_pwd-}" ] || _devshell_update || :
    ! _devshell_run_direnv || _devshell_update || :
    return "$_ds_status"
  }
}
