# Keeps a project's environment on top of direnv's; src/shell/bash/direnv.bash says why.

_devshell_replaces_envrc() {
  local _ds_folder=${_devshell_here-}
  [[ -n ${_devshell_replaced-} && $PWD == "$_devshell_pwd" ]] || return
  until [[ $_ds_folder != */* || -f $_ds_folder/.envrc ]]; do _ds_folder=${_ds_folder%/*}; done
  [[ $_ds_folder == "$_devshell_replaced" ]]
}

_devshell_run_direnv() {
  local _ds_code=$(
    [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_unload 2>/dev/null
    ! _devshell_replaces_envrc || builtin cd -q /
    exec direnv export zsh
  )
  [[ -n $_ds_code ]] || return
  [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_leave reload
  eval "$_ds_code" || :
}

_devshell_direnv_on_move() {
  [[ -z $_ds_root || ! -f $_ds_root/.envrc ]] || _devshell_load
  ! _devshell_run_direnv || _ds_loaded=
}

_devshell_wrap_direnv() {
  whence -p direnv >/dev/null || return
  _direnv_hook() {
    [[ $ZSH_EVAL_CONTEXT != *cmdsubst* ]] || return 0
    [[ $PWD == "${_devshell_pwd-}" ]] || _devshell_after_cd
    ! _devshell_run_direnv || _devshell_update
  }
}
