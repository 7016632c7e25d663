# shellcheck shell=bash
# Runs before each prompt. While nothing has changed it starts no process.
#
# The binary writes a script for each project, which only defines things:
#   _devshell_fresh    true while every input has the content that the script was made from
#   _devshell_usable   the checks that are made on entry alone
#   _devshell_enter, _devshell_greet, _devshell_load_completions   the variables and MOTD; the MOTD alone; the completions
# Its last line calls _devshell_loaded, so a script that was cut off does nothing.
# shellcheck disable=SC1090,SC2015,SC2034,SC2154,SC2317,SC2329

# Arguments: the entry's id (none: stay out), "failed", "stale" or nothing, and a line for the user.
_devshell_loaded() {
  _ds_loaded=1 _ds_id=$1 _ds_health=$2 _ds_notice=$3
}

# The physical path of the current folder, in _devshell_here.
_devshell_locate() {
  local _ds_part=$PWD _ds_previous=${OLDPWD+=$OLDPWD}
  if [[ ! . -ef $PWD ]]; then
    # The folder was moved, or deleted. Only the system knows which, so it is asked once.
    [ "$PWD" = "${_devshell_lost-}" ] && return
    _ds_part=$(exec pwd -P 2>/dev/null) && _devshell_here=$_ds_part || _devshell_lost=$PWD
    _devshell_pwd=$PWD _devshell_here=${_devshell_here:-$PWD}
    return
  fi
  _devshell_pwd=$PWD _devshell_here=$PWD _devshell_lost=
  while [[ $_ds_part == */* && ! -L $_ds_part ]]; do _ds_part=${_ds_part%/*}; done
  [[ $_ds_part ]] && builtin cd -P . || return 0
  _devshell_here=$PWD
  builtin cd -L -- "$_devshell_pwd" || return
  if [[ $_ds_previous ]]; then OLDPWD=${_ds_previous#=}; else unset OLDPWD; fi
}

# For a child shell whose rc files have put other folders before ours, or a PATH that has lost them.
_devshell_put_first() {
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
_devshell_mend_path() {
  [[ ${_DEVSHELL_OWNER-} != hook || :${PATH-}: == *":${DEVSHELL_DIR-}/bin:"* ]] || _devshell_put_first
  _devshell_path=${PATH-}
}

_devshell_leave() {
  _devshell_unload
  _devshell_drop_completions
}

_devshell_ask() {
  local _ds_script _ds_interrupted=${_devshell_asking-}
  [[ -x $_devshell_bin ]] || _devshell_bin=$(type -P devshell)
  if [[ ! $_devshell_bin ]]; then
    _ds_notice="the devshell program is gone; install it again, or take its hook out of ~/.bashrc"
    return
  fi
  # Ctrl-C ends this function too. The next prompt then finds the flag, and does not start the build again.
  _devshell_asking=1
  _ds_script=$(
    unset -v BUN_OPTIONS BUN_BE_BUN
    builtin cd -- "$_ds_root" &&
      exec "$_devshell_bin" hook-script bash "$_devshell_build" "${DEVSHELL_USE-}" ${_ds_interrupted:+--interrupted}
  )
  _devshell_asking=
  eval "$_ds_script"
}

_devshell_load() {
  local _ds_script=${DEVSHELL_USE-} _ds_override=${DEVSHELL_NIXPKGS-}
  _ds_loaded=
  _ds_script=$_devshell_projects${_ds_root%/}/.devshell/hook-$_devshell_build-${_ds_script//\//%2F}.bash
  # A script cut off inside [[ leaves bash's parser there, until another syntax error resets it.
  [[ ! -f $_ds_script ]] || source "$_ds_script" 2>/dev/null || eval ')' 2>/dev/null
  [[ $_ds_loaded ]] && _devshell_usable && _devshell_fresh && return
  _ds_loaded='' _ds_notice=
  _devshell_fresh() { false; }
  _devshell_ask
  [[ $_ds_loaded ]] || _devshell_fresh() { true; }
}

# A startup step may write to a watched path. That is no reason to enter again, and again.
_devshell_settle() {
  local _ds_entered=$_ds_id
  _devshell_fresh && return
  _devshell_load
  if [ "${_ds_id%-*}" = "${_ds_entered%-*}" ]; then _DEVSHELL_ID=$_ds_id; else _devshell_fresh() { false; }; fi
}

_devshell_apply() {
  local _ds_no_motd=${_devshell_greeted-} _ds_ran_code=''
  if [ "${_DEVSHELL_ROOT-}" = "$_ds_root" ]; then
    _devshell_greeted=${_DEVSHELL_ID:+1}
    if [ "${_DEVSHELL_ID-}" = "$_ds_id" ] || [[ $_ds_health == failed && ${_DEVSHELL_ID-} ]]; then
      [[ ! $_ds_moved ]] || _devshell_load_completions
      return
    fi
    _ds_no_motd=$_devshell_greeted
  fi
  [[ ! ${_DEVSHELL_ROOT-} ]] || _devshell_leave
  [[ $_ds_id ]] || return 0
  _devshell_begin "$_ds_id" hook
  _devshell_unfinished=$_ds_id _devshell_greeted=1
  _devshell_enter && _devshell_unfinished=
  _devshell_load_completions
  [[ ! $_ds_ran_code || $_devshell_unfinished ]] || _devshell_settle
}

_devshell_tell() {
  if [[ $_ds_id && ${_devshell_unfinished-} == "${_DEVSHELL_ID-}" ]]; then
    _ds_health=failed _ds_notice="entering the project did not finish; \`devshell reload\` tries again"
  fi
  if [[ $_ds_health ]]; then
    [[ ${_DEVSHELL_ROOT-} ]] || _devshell_begin '' hook
    _devshell_set DEVSHELL_STALE 1
  elif [[ ${_DEVSHELL_DEVSHELL_STALE_OLD-} ]]; then
    _devshell_unset DEVSHELL_STALE
  fi
  [[ ! $_ds_notice ]] || [ "$_ds_notice" = "${_devshell_told-}" ] || printf 'devshell: %s\n' "$_ds_notice" >&2
  _devshell_told=$_ds_notice
}

_devshell_switch() {
  local _ds_loaded='' _ds_id='' _ds_health='' _ds_notice='' _ds_dotenv='' _ds_moved='' _ds_inherited=''
  [ "$_ds_root" = "${_devshell_project-?}" ] || _ds_moved=1 _devshell_told='' _devshell_greeted=''
  [ "${_DEVSHELL_ID-}" != "${_devshell_inherited:-?}" ] || _ds_inherited=1
  _devshell_project=$_ds_root _devshell_inherited=
  [[ ! $_ds_inherited ]] || _devshell_put_first
  # What a typed command or env.bash entered stays until the user walks into another project, or out of this one.
  if [[ ${_DEVSHELL_OWNER-} == command && (! $_ds_moved || $_ds_inherited) && $_DEVSHELL_ROOT/ == "${_ds_root%/}"/* ]]; then
    _devshell_fresh() { true; }
    return
  fi
  if [[ $_ds_moved ]]; then
    [[ ${_DEVSHELL_OWNER-} == direnv ]] || [ "${_DEVSHELL_ROOT-}" = "$_ds_root" ] || _devshell_leave
    # direnv goes between leaving and entering, in case its .envrc enters this very project.
    ! _devshell_wrap_direnv || _devshell_run_direnv
  fi
  if [[ ! $_ds_root ]]; then
    [[ ${_DEVSHELL_OWNER:-direnv} == direnv ]] || _devshell_leave
    return
  fi
  _devshell_load
  if [[ ${_DEVSHELL_OWNER-} == direnv ]] && [ "$_DEVSHELL_ROOT" = "$_ds_root" ]; then
    [[ $_ds_moved && $_ds_id ]] || return 0
    _devshell_load_completions
    [[ $_ds_inherited ]] || _devshell_greet
    return
  fi
  [[ ! $_ds_loaded ]] || _devshell_apply
  _devshell_tell
}

# Sets aside the options that would change what the code above does.
_devshell_switch_plainly() {
  local _ds_options=$- _ds_nocase=''
  set +a
  ! shopt -q nocasematch || _ds_nocase=1
  shopt -u nocasematch
  _devshell_switch
  _devshell_seen=${DEVSHELL_USE-}/${_DEVSHELL_ID-}
  [[ ! $_ds_nocase ]] || shopt -s nocasematch
  [[ $_ds_options != *a* ]] || set -a
}

_devshell_hook() {
  local _ds_status=$? _ds_root
  [[ ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 ]] && return "$_ds_status"
  [ "$PWD" = "${_devshell_pwd-}" ] && [[ . -ef $_devshell_here ]] || _devshell_locate
  _ds_root=${_devshell_here%/}
  until [[ -f $_ds_root/devshell.toml || $_ds_root != */* ]]; do _ds_root=${_ds_root%/*}; done
  [[ $_ds_root || ! -f /devshell.toml ]] || _ds_root=/
  [ "$_ds_root ${DEVSHELL_USE-}/${_DEVSHELL_ID-}" = "${_devshell_project-?} ${_devshell_seen-}" ] &&
    { [[ ! $_ds_root ]] || _devshell_fresh; } || _devshell_switch_plainly
  [ "${PATH-}" = "${_devshell_path-}" ] || _devshell_mend_path
  return "$_ds_status"
}

export _DEVSHELL_HOOK=bash
[[ ${_devshell_project+x} ]] || _devshell_inherited=${_DEVSHELL_ID-}
# It trips no ERR trap and no set -e in an && list, and is silent in a child that inherits PROMPT_COMMAND alone.
# shellcheck disable=SC2016
_devshell_prompt_command='${_devshell_bin:+_devshell_hook} && :'
# First, so that a prompt drawn by a later command sees the project.
if [[ ${PROMPT_COMMAND[*]-} != *_devshell_hook* ]]; then
  # shellcheck disable=SC2178,SC2128
  PROMPT_COMMAND=$_devshell_prompt_command${PROMPT_COMMAND:+$'\n'$PROMPT_COMMAND}
fi
