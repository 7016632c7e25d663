# Runs before each prompt and after each cd. src/shell/bash/hook.bash describes the functions.

_devshell_loaded() {
  _ds_loaded=1 _ds_id=$1 _ds_health=$2 _ds_notice=$3
}

_devshell_touch() {
  print -n x 2>/dev/null 1<>$1
}

_devshell_put_first() {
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

_devshell_mend_path() {
  [[ ${_DEVSHELL_OWNER-} != hook || :$PATH: == *:${DEVSHELL_DIR-}/bin:* ]] || _devshell_put_first
  _devshell_path=$PATH
}

_devshell_locate() {
  if [[ . -ef $PWD ]]; then
    _devshell_here=${PWD:A} _devshell_lost=
  elif [[ $PWD != "${_devshell_lost-}" ]]; then
    local _ds_found=$(command pwd -P 2>/dev/null)
    [[ -n $_ds_found ]] || _devshell_lost=$PWD
    _devshell_here=${_ds_found:-${_devshell_here:-$PWD}}
  fi
  _devshell_pwd=$PWD
}

_devshell_leave() {
  _devshell_unload
  _devshell_drop_completions
}

_devshell_run_binary() {
  _ds_script=$(
    unset BUN_OPTIONS BUN_BE_BUN
    builtin cd -q -- $_ds_root && exec $_devshell_bin hook-script zsh $_devshell_build "${DEVSHELL_USE-}" "$@"
  )
}

_devshell_ask() {
  local _ds_script
  [[ -x $_devshell_bin ]] || _devshell_bin=$(whence -p devshell)
  if [[ -z $_devshell_bin ]]; then
    _ds_notice="the devshell program is gone; install it again, or take its hook out of ~/.zshrc"
    return
  fi
  _devshell_run_binary
  (($? != 130)) || _devshell_run_binary --interrupted
  eval "$_ds_script"
}

_devshell_load() {
  local _ds_script=$_devshell_projects${_ds_root%/}/.devshell/hook-$_devshell_build-${${DEVSHELL_USE-}//\//%2F}.zsh
  local _ds_override=${DEVSHELL_NIXPKGS-}
  _devshell_compared=
  # `source` reads a file at half the speed.
  [[ -f $_ds_script ]] && eval "${mapfile[$_ds_script]:-$(<$_ds_script)}" 2>/dev/null && [[ -n $_ds_loaded ]] && _devshell_usable && _devshell_fresh && return
  _ds_loaded= _ds_notice= _devshell_compared=
  _devshell_fresh() { true; }
  _devshell_ask
}

_devshell_settle() {
  local _ds_entered=$_ds_id
  _devshell_fresh && return
  _devshell_load
  if [[ ${_ds_id%-*} == "${_ds_entered%-*}" ]]; then _DEVSHELL_ID=$_ds_id; else _devshell_fresh() { false; }; fi
}

_devshell_apply() {
  local _ds_no_motd _ds_ran_code
  if [[ ${_DEVSHELL_ROOT-} == "$_ds_root" ]]; then
    _devshell_greeted=${_DEVSHELL_ID:+1}
    if [[ ${_DEVSHELL_ID-} == "$_ds_id" || ($_ds_health == failed && -n ${_DEVSHELL_ID-}) ]]; then
      [[ -z $_ds_moved ]] || _devshell_load_completions
      return
    fi
  fi
  [[ -z ${_DEVSHELL_ROOT-} ]] || _devshell_leave
  [[ -n $_ds_id ]] || return 0
  _devshell_begin $_ds_id hook
  _ds_no_motd=$_devshell_greeted${ZSH_SUBSHELL:#0} _devshell_unfinished=$_ds_id _devshell_greeted=1
  _devshell_enter && _devshell_unfinished=
  _devshell_load_completions
  [[ -z $_ds_ran_code || -n $_devshell_unfinished ]] || _devshell_settle
}

_devshell_tell() {
  if [[ -n $_ds_id && ${_devshell_unfinished-} == "${_DEVSHELL_ID-}" ]]; then
    _ds_health=failed _ds_notice='entering the project did not finish; `devshell reload` tries again'
  fi
  if [[ -n $_ds_health ]]; then
    [[ -n ${_DEVSHELL_ROOT-} ]] || _devshell_begin '' hook
    _devshell_set DEVSHELL_STALE 1
  elif [[ -n ${_DEVSHELL_DEVSHELL_STALE_OLD-} ]]; then
    _devshell_unset DEVSHELL_STALE
  fi
  [[ -z $_ds_notice || $_ds_notice == "${_devshell_told-}" || $ZSH_SUBSHELL != 0 ]] || print -ru2 -- "devshell: $_ds_notice"
  _devshell_told=$_ds_notice
}

_devshell_switch() {
  local _ds_loaded _ds_id _ds_health _ds_notice _ds_dotenv _ds_moved _ds_inherited
  # Ctrl-C stops the build or the startup step, and the hook goes on to say so.
  setopt local_options local_traps
  trap : INT
  [[ $_ds_root == "${_devshell_project-?}" ]] || _ds_moved=1 _devshell_told= _devshell_greeted=
  [[ ${_DEVSHELL_ID-} != "${_devshell_inherited:-?}" ]] || _ds_inherited=1
  _devshell_project=$_ds_root _devshell_inherited=
  [[ -z $_ds_inherited ]] || _devshell_put_first
  if [[ ${_DEVSHELL_OWNER-} == command && (-z $_ds_moved || -n $_ds_inherited) && $_DEVSHELL_ROOT/ == ${_ds_root%/}/* ]]; then
    _devshell_fresh() { true; }
    return
  fi
  if [[ -n $_ds_moved ]]; then
    [[ ${_DEVSHELL_OWNER-} == direnv || ${_DEVSHELL_ROOT-} == "$_ds_root" ]] || _devshell_leave
    ! _devshell_wrap_direnv || _devshell_run_direnv
  fi
  if [[ -z $_ds_root ]]; then
    [[ ${_DEVSHELL_OWNER:-direnv} == direnv ]] || _devshell_leave
    return
  fi
  _devshell_load
  if [[ ${_DEVSHELL_OWNER-} == direnv && $_DEVSHELL_ROOT == "$_ds_root" ]]; then
    [[ -n $_ds_moved && -n $_ds_id ]] || return 0
    _devshell_load_completions
    [[ -n $_ds_inherited ]] || _devshell_greet
    return
  fi
  [[ -z $_ds_loaded ]] || _devshell_apply
  _devshell_tell
}

_devshell_hook() {
  # A cd inside $(…) is often a prompt theme's, which must not run the startup steps each time.
  [[ -n ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 || $ZSH_EVAL_CONTEXT == *cmdsubst* ]] && return 0
  [[ $PWD == "${_devshell_pwd-}" && . -ef $_devshell_here ]] || _devshell_locate
  local _ds_root=${_devshell_here%/}
  until [[ -f $_ds_root/devshell.toml || $_ds_root != */* ]]; do _ds_root=${_ds_root%/*}; done
  [[ -n $_ds_root || ! -f /devshell.toml ]] || _ds_root=/
  if [[ "$_ds_root ${DEVSHELL_USE-}/${_DEVSHELL_ID-}" != "${_devshell_project-?} ${_devshell_seen-}" ]] ||
    { [[ -n $_ds_root ]] && ! _devshell_fresh; }; then
    _devshell_switch || :
    _devshell_seen=${DEVSHELL_USE-}/${_DEVSHELL_ID-}
  fi
  [[ $PATH == "${_devshell_path-}" ]] || _devshell_mend_path
}

export _DEVSHELL_HOOK=zsh
(( ${+_devshell_project} )) || _devshell_inherited=${_DEVSHELL_ID-}
typeset -ga precmd_functions chpwd_functions
precmd_functions=(_devshell_hook ${precmd_functions:#_devshell_hook})
chpwd_functions=(_devshell_hook ${chpwd_functions:#_devshell_hook})
