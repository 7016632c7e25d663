# Runs before each prompt and after each cd. src/shell/bash/hook.bash describes the functions and variables.

_devshell_loaded() {
  _ds_loaded=1 _ds_id=$1 _ds_health=$2 _ds_notice=$3 _ds_spelling=$4 _ds_brief=
  _devshell_motd_version=$5 _devshell_short_motd=$6 _devshell_replaced=$9
  ((${#4} >= ${#_ds_root})) || _ds_root=$4
  [[ $7 != $$ ]] || _ds_brief=$8
}

_devshell_touch() {
  { print -n x 1<>$1 } 2>/dev/null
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
  _devshell_run_binary ${_ds_holding:+--hurried}
  (($? != 130)) || { _ds_interrupted=1; _devshell_run_binary --interrupted }
  eval "$_ds_script"
}

_devshell_load() {
  _ds_root=$_devshell_project
  local _ds_script=$_devshell_projects${_ds_root%/}/.devshell/hook-$_devshell_build-${${DEVSHELL_USE-}//\//%2F}.zsh
  local _ds_override=${DEVSHELL_NIXPKGS-}
  _devshell_compared= _ds_loaded=
  # `source` reads a file at half the speed.
  [[ ! -f $_ds_script ]] || eval "$mapfile[$_ds_script]" 2>/dev/null
  [[ -z $_ds_moved ]] || _ds_brief=
  [[ -n $_ds_loaded ]] && _devshell_fresh && _devshell_usable && _devshell_respell && return
  _ds_loaded= _ds_id= _ds_health= _ds_notice= _ds_brief= _devshell_compared=
  _devshell_fresh() { true; }
  _devshell_ask
  [[ -z $_ds_loaded ]] || _devshell_respell
}

_devshell_settle() {
  local _ds_entered=$_ds_id
  _devshell_fresh && return
  _devshell_load
  if [[ ${_ds_id%-*} == "${_ds_entered%-*}" ]]; then _DEVSHELL_ID=$_ds_id; else _devshell_fresh() { false; }; fi
}

_devshell_knows_motd() {
  [[ -n $_devshell_motd_version ]] || return
  [[ ${_devshell_motds-} != *$_devshell_motd_version* ]] || return 0
  _devshell_motds+=" $_devshell_motd_version"
  return 1
}

_devshell_greet_briefly() {
  [[ ${DEVSHELL_NO_MOTD:-0} != 0 ]] || print -ru2 -- "devshell: $_devshell_short_motd"
}

# Each shell shows the menu once, and a short line after that.
_devshell_welcome() {
  if [[ -n ${_ds_holding-} ]]; then _devshell_owes_motd=1
  elif _devshell_knows_motd; then _devshell_greet_briefly
  else _devshell_greet; fi
}

_devshell_apply() {
  local _ds_no_motd _ds_later _ds_ran_code
  if [[ ${_DEVSHELL_ROOT-} == "$_ds_root" ]]; then
    _devshell_greeted=${_DEVSHELL_ID:+1}
    if [[ ${_DEVSHELL_ID-} == "$_ds_id" || (-n ${_DEVSHELL_ID-} && $_ds_health == (failed|building)) ]]; then
      [[ -z $_ds_moved ]] || _devshell_add_interactive
      return
    fi
    _devshell_leave ${_ds_id:+reload}
  elif [[ -n ${_DEVSHELL_ROOT-} ]]; then
    _devshell_leave
  fi
  [[ -n $_ds_id ]] || return 0
  _ds_no_motd=${_devshell_greeted-}${ZSH_SUBSHELL:#0}
  if [[ -z $_ds_no_motd ]] && { [[ -n ${_ds_holding-} ]] || _devshell_knows_motd }; then _ds_no_motd=1 _ds_later=1; fi
  _devshell_begin $_ds_id hook
  _devshell_unfinished=$_ds_id _devshell_greeted=1
  _devshell_enter && _devshell_unfinished=
  [[ -z $_ds_later ]] || _devshell_welcome
  _devshell_add_interactive
  [[ -z $_ds_ran_code || -n $_devshell_unfinished ]] || _devshell_settle
}

_devshell_tell() {
  if [[ -n $_ds_id && ${_devshell_unfinished-} == "${_DEVSHELL_ID-}" ]]; then
    _ds_health=failed _ds_notice='entering the project did not finish; `devshell reload` tries again' _ds_brief=
  fi
  if [[ -n $_ds_health ]]; then
    [[ -n ${_DEVSHELL_ROOT-} ]] || _devshell_begin '' hook
    export DEVSHELL_STALE=1
  elif [[ -n ${_DEVSHELL_ROOT-} ]]; then
    unset DEVSHELL_STALE
  fi
  if [[ $_ds_health == building ]]; then
    _devshell_awaited=x${_DEVSHELL_ID-}
  elif [[ -n ${_devshell_awaited-} ]]; then
    [[ -z $_ds_id || $_ds_health == failed || $_devshell_awaited == "x$_ds_id" ]] ||
      print -ru2 -- 'devshell: the build is done, and this shell has the new environment'
    _devshell_awaited=
  fi
  [[ -z $_ds_notice || $_ds_notice == "${_devshell_told-}" ]] || print -ru2 -- "devshell: ${_ds_brief:-$_ds_notice}"
  _devshell_told=$_ds_notice
}

_devshell_switch() {
  local _ds_loaded _ds_id _ds_health _ds_notice _ds_brief _ds_spelling _ds_dotenv _ds_moved _ds_inherited _ds_carried
  local -x _DEVSHELL_UNATTENDED=hook-$$
  # Ctrl-C stops the wait or the startup step, and the hook goes on to say so.
  setopt local_options local_traps
  trap : INT
  [[ $_ds_root == "${_devshell_project-?}" || $_ds_root -ef ${_devshell_project-} ]] ||
    _ds_moved=1 _devshell_told= _devshell_greeted= _devshell_awaited= _devshell_replaced=
  [[ ${_DEVSHELL_ID-} != "${_devshell_inherited:-?}" ]] || _ds_inherited=1
  _devshell_project=$_ds_root _devshell_inherited=
  if [[ -n ${_devshell_resuming-} && -n ${_DEVSHELL_ROOT-} ]]; then
    [[ ! $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_greeted=${_DEVSHELL_ID:+1}
    [[ -z ${_DEVSHELL_SECRETS-} || ! $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_carry_secrets
    _devshell_resume
  fi
  _devshell_resuming=
  if [[ ${_DEVSHELL_OWNER-} == command && (-z $_ds_moved || -n $_ds_inherited) && ($_DEVSHELL_ROOT/ == ${_ds_root%/}/* || $_DEVSHELL_ROOT -ef $_ds_root) ]]; then
    _devshell_fresh() { true; }
    return
  fi
  if [[ -n $_ds_moved ]]; then
    [[ ${_DEVSHELL_OWNER-} != hook || $_ds_root != $_DEVSHELL_ROOT/* ]] || _devshell_load
    [[ ${_DEVSHELL_OWNER-} != direnv || $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_depart
    [[ -z ${_DEVSHELL_ROOT-} || ${_DEVSHELL_OWNER-} == direnv || $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_leave
    (( ! ${+functions[_direnv_hook]} )) || ! _devshell_wrap_direnv || _devshell_direnv_on_move
  fi
  if [[ -z $_ds_root ]]; then
    [[ ${_DEVSHELL_OWNER:-direnv} == direnv ]] || _devshell_leave
    return
  fi
  [[ -n $_ds_loaded ]] || _devshell_load
  if [[ ${_DEVSHELL_OWNER-} == direnv && $_DEVSHELL_ROOT == "$_ds_root" ]]; then
    [[ -n $_ds_moved && -n $_ds_id ]] || return 0
    _devshell_add_interactive
    [[ -n $_ds_inherited ]] || _devshell_welcome
    return
  fi
  [[ -z $_ds_loaded ]] || _devshell_apply
  _devshell_tell
}

# zsh maps and unmaps memory for each call of a function, so an idle prompt makes few of them.
_devshell_update() {
  [[ -n ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 ]] && return 0
  local _ds_root _ds_top=/
  [[ $PATH${_devshell_left-} == "${_devshell_path-}" ]] || _devshell_recheck
  [[ $PWD == "${_devshell_pwd-}" && . -ef $_devshell_here ]] || _devshell_locate
  _ds_root=${_devshell_here%/}
  until [[ $_ds_root != */nix && -f $_ds_root/devshell.toml ]] ||
    { [[ -f $_ds_root/nix/devshell.toml || ($_ds_root == */nix && -f $_ds_root/devshell.toml) ]] && _devshell_is_root }; do
    if [[ $_ds_root != */* ]]; then
      _ds_root=
      [[ ! -d $_devshell_adopted ]] || _devshell_find_adopted
      _ds_top=
      break
    fi
    _ds_root=${_ds_root%/*}
  done
  _ds_root=${_ds_root:-$_ds_top}
  if [[ "$_ds_root ${DEVSHELL_USE-}/${_DEVSHELL_ID-}" != "${_devshell_project-?} ${_devshell_seen-}" ]] ||
    { [[ -n $_ds_root ]] && ! _devshell_fresh; }; then
    _devshell_switch || :
    _devshell_seen=${DEVSHELL_USE-}/${_DEVSHELL_ID-} _devshell_path=$PATH
  fi
}

_devshell_hook() {
  local _ds_interrupted
  [[ -z ${_devshell_entered_in_function-} ]] || _devshell_export_lost
  if [[ -n ${_devshell_starting-} ]]; then _devshell_first_prompt; else _devshell_update; fi
}

_devshell_recheck() {
  [[ $PATH${_devshell_left-} == "${_devshell_path-}" ]] && return
  [[ -n ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 ]] || _devshell_mend
  _devshell_path=$PATH
}
