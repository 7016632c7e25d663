# Keeps a project's environment on top of direnv's; src/shell/bash/direnv.bash says why.

_devshell_run_direnv() {
  local _ds_code=$(
    [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_unload
    exec direnv export zsh
  )
  [[ -n $_ds_code ]] || return
  [[ ${_DEVSHELL_OWNER-} != hook ]] || _devshell_leave
  eval "$_ds_code" || :
}

_devshell_wrap_direnv() {
  (( ${+functions[_direnv_hook]} )) && whence -p direnv >/dev/null || return
  _direnv_hook() {
    ! _devshell_run_direnv || _devshell_hook
  }
}
