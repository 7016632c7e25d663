# shellcheck shell=bash
# Runs before each prompt and after each cd. While nothing has changed it starts no process.
# Bash copies a function's whole body at each call, so rare cases have functions of their own.
# src/enter/hook/state.ts has a table of its states.
#
# The binary writes a script for each project, which only defines things:
#   _devshell_fresh              true while no input has changed since the script was made
#   _devshell_usable             the checks that are made on entry alone
#   _devshell_enter              sets the variables, and shows the MOTD unless _ds_no_motd is set
#   _devshell_greet              shows the MOTD alone
#   _devshell_add_interactive    adds the completions, aliases and leave steps
# Its last line calls _devshell_loaded, so a script that was cut off does nothing.
#
# What the hook remembers between prompts:
#   _devshell_project    the root that it last found; empty outside a project
#   _devshell_seen       the named shell and the entry's id at that time
#   _devshell_inherited  the id of an entry that this shell was started in
#   _devshell_greeted    set once this visit has had its MOTD
#   _devshell_motds      the versions of the default MOTD that this shell has shown
#   _devshell_told       the last notice, which is not repeated
#   _devshell_awaited    while a build runs in the background, "x" and the id of the entry that it will replace
#   _devshell_unfinished the id of an entry whose steps were interrupted
# shellcheck disable=SC1090,SC2015,SC2034,SC2154,SC2317,SC2329

# The arguments are the facts of renderHookScript, in src/shell/hook-script.ts.
_devshell_loaded() {
  _ds_loaded=1 _ds_id=$1 _ds_health=$2 _ds_notice=$3 _ds_spelling=$4 _ds_brief=
  _devshell_motd_version=$5 _devshell_short_motd=$6 _devshell_replaced=$9
  # A project that is not allowed answers with the script of the one around it, whose root is shorter.
  ((${#4} >= ${#_ds_root})) || _ds_root=$4
  [ "$7" != $$ ] || _ds_brief=$8
}

# Bash reads the inside of $(…) again when it runs, with the user's aliases. So that holds only a call of one of our
# functions, or a command after a backslash.
_devshell_exec_binary() {
  unset -v BUN_OPTIONS BUN_BE_BUN
  builtin cd -- "$_ds_root" && exec "$_devshell_bin" hook-script bash "$_devshell_build" "${DEVSHELL_USE-}" "$@"
}

_devshell_ask() {
  local _ds_script _ds_interrupted=${_devshell_asking-}
  [[ -x $_devshell_bin ]] || _devshell_bin=$(\type -P devshell)
  if [[ ! $_devshell_bin ]]; then
    _ds_notice="the devshell program is gone; install it again, or take its hook out of ~/.bashrc"
    return
  fi
  # Ctrl-C ends this function too. The next prompt then finds the flag, and does not wait for the build again.
  _devshell_asking=1
  _ds_script=$(_devshell_exec_binary ${_ds_interrupted:+--interrupted})
  _devshell_asking=
  eval "$_ds_script"
}

# Takes the saved script if it still holds, and asks the binary otherwise.
_devshell_load() {
  local _ds_script=${DEVSHELL_USE-} _ds_override=${DEVSHELL_NIXPKGS-}
  _ds_loaded='' _ds_root=$_devshell_project
  _ds_script=$_devshell_projects${_ds_root%/}/.devshell/hook-$_devshell_build-${_ds_script//\//%2F}.bash
  # A script cut off inside [[ leaves bash's parser there, until another syntax error resets it.
  [[ ! -f $_ds_script ]] || source "$_ds_script" 2>/dev/null || eval ')' 2>/dev/null
  [[ ! $_ds_moved ]] || _ds_brief=
  [[ $_ds_loaded ]] && _devshell_fresh && _devshell_usable && _devshell_respell && return
  _ds_loaded='' _ds_id='' _ds_health='' _ds_notice='' _ds_brief=
  _devshell_fresh() { false; }
  _devshell_ask
  if [[ $_ds_loaded ]]; then _devshell_respell; else _devshell_fresh() { true; }; fi
}

# A startup step may write to a watched path. That is no reason to enter again, and again.
_devshell_settle() {
  local _ds_entered=$_ds_id
  _devshell_fresh && return
  _devshell_load
  if [ "${_ds_id%-*}" = "${_ds_entered%-*}" ]; then _DEVSHELL_ID=$_ds_id; else _devshell_fresh() { false; }; fi
}

# Succeeds if this shell has shown this version of the default MOTD before.
_devshell_knows_motd() {
  [[ $_devshell_motd_version ]] || return
  [[ ${_devshell_motds-} != *"$_devshell_motd_version"* ]] || return 0
  _devshell_motds="${_devshell_motds-} $_devshell_motd_version"
  return 1
}

_devshell_greet_briefly() {
  [[ ${DEVSHELL_NO_MOTD:-0} != 0 ]] || printf 'devshell: %s\n' "$_devshell_short_motd" >&2
}

_devshell_apply() {
  local _ds_no_motd _ds_briefly='' _ds_ran_code=''
  if [ "${_DEVSHELL_ROOT-}" = "$_ds_root" ]; then
    _devshell_greeted=${_DEVSHELL_ID:+1}
    if [ "${_DEVSHELL_ID-}" = "$_ds_id" ] || [[ ${_DEVSHELL_ID-} && ($_ds_health == failed || $_ds_health == building) ]]; then
      [[ ! $_ds_moved ]] || _devshell_add_interactive
      return
    fi
    _devshell_leave ${_ds_id:+reload}
  elif [[ ${_DEVSHELL_ROOT-} ]]; then
    _devshell_leave
  fi
  [[ $_ds_id ]] || return 0
  _ds_no_motd=${_devshell_greeted-}${BASH_SUBSHELL#0}
  [[ $_ds_no_motd ]] || ! _devshell_knows_motd || _ds_no_motd=1 _ds_briefly=1
  _devshell_begin "$_ds_id" hook
  _devshell_unfinished=$_ds_id _devshell_greeted=1
  _devshell_enter && _devshell_unfinished=
  [[ ! $_ds_briefly ]] || _devshell_greet_briefly
  _devshell_add_interactive
  [[ ! $_ds_ran_code || $_devshell_unfinished ]] || _devshell_settle
}

_devshell_tell() {
  if [[ $_ds_id && ${_devshell_unfinished-} == "${_DEVSHELL_ID-}" ]]; then
    _ds_health=failed _ds_notice="entering the project did not finish; \`devshell reload\` tries again" _ds_brief=
  fi
  if [[ $_ds_health ]]; then
    [[ ${_DEVSHELL_ROOT-} ]] || _devshell_begin '' hook
    export DEVSHELL_STALE=1
  elif [[ ${_DEVSHELL_ROOT-} ]]; then
    unset -v DEVSHELL_STALE
  fi
  if [ "$_ds_health" = building ]; then
    _devshell_awaited=x${_DEVSHELL_ID-}
  elif [[ ${_devshell_awaited-} ]]; then
    [[ ! $_ds_id || $_ds_health == failed || $_devshell_awaited == "x$_ds_id" ]] ||
      printf 'devshell: the build is done, and this shell has the new environment\n' >&2
    _devshell_awaited=
  fi
  [[ ! $_ds_notice ]] || [ "$_ds_notice" = "${_devshell_told-}" ] || printf 'devshell: %s\n' "${_ds_brief:-$_ds_notice}" >&2
  _devshell_told=$_ds_notice
}

# direnv has set the project's variables, and the hook adds the rest.
_devshell_join_direnv() {
  [[ $_ds_moved && $_ds_id ]] || return 0
  _devshell_add_interactive
  if [[ $_ds_inherited ]]; then :; elif _devshell_knows_motd; then _devshell_greet_briefly; else _devshell_greet; fi
}

_devshell_switch() {
  local _ds_loaded='' _ds_id='' _ds_health='' _ds_notice='' _ds_brief='' _ds_spelling='' _ds_dotenv='' _ds_moved='' _ds_inherited='' _ds_carried=''
  [ "$_ds_root" = "${_devshell_project-?}" ] || [[ $_ds_root -ef ${_devshell_project-} ]] ||
    _ds_moved=1 _devshell_told='' _devshell_greeted='' _devshell_awaited='' _devshell_replaced=''
  [ "${_DEVSHELL_ID-}" != "${_devshell_inherited:-?}" ] || _ds_inherited=1
  _devshell_project=$_ds_root _devshell_inherited=
  if [[ ${_devshell_resuming-} && ${_DEVSHELL_ROOT-} ]]; then
    [[ ! $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_greeted=${_DEVSHELL_ID:+1}
    [[ ! ${_DEVSHELL_SECRETS-} || ! $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_carry_secrets
    _devshell_resume
  fi
  _devshell_resuming=
  # What a typed command or env.bash entered stays until the user walks into another project, or out of this one.
  if [[ ${_DEVSHELL_OWNER-} == command && (! $_ds_moved || $_ds_inherited) && ($_DEVSHELL_ROOT/ == "${_ds_root%/}"/* || $_DEVSHELL_ROOT -ef $_ds_root) ]]; then
    _devshell_fresh() { true; }
    return
  fi
  if [[ $_ds_moved ]]; then
    # Only its script can say whether a project further down takes the place of this one.
    [[ ${_DEVSHELL_OWNER-} != hook || $_ds_root != "$_DEVSHELL_ROOT"/* ]] || _devshell_load
    [[ ${_DEVSHELL_OWNER-} != direnv || $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_depart
    [[ ! ${_DEVSHELL_ROOT-} || ${_DEVSHELL_OWNER-} == direnv || $_DEVSHELL_ROOT -ef $_ds_root ]] || _devshell_leave
    # direnv goes between leaving and entering, in case its .envrc enters this very project.
    ! _devshell_wrap_direnv || _devshell_direnv_on_move
  fi
  if [[ ! $_ds_root ]]; then
    [[ ${_DEVSHELL_OWNER:-direnv} == direnv ]] || _devshell_leave
    return
  fi
  [[ $_ds_loaded ]] || _devshell_load
  if [[ ${_DEVSHELL_OWNER-} == direnv ]] && [ "$_DEVSHELL_ROOT" = "$_ds_root" ]; then
    _devshell_join_direnv
    return
  fi
  [[ ! $_ds_loaded ]] || _devshell_apply
  _devshell_tell
}

# Sets aside the options that would change what the code above does.
_devshell_switch_plainly() {
  local _ds_options=$- _ds_nocase=''
  # Nobody types what the hook starts. src/trust/unattended.ts reads this.
  local -x _DEVSHELL_UNATTENDED=hook-$$
  set +a
  ! shopt -q nocasematch || _ds_nocase=1
  shopt -u nocasematch
  _devshell_switch
  _devshell_seen=${DEVSHELL_USE-}/${_DEVSHELL_ID-} _devshell_path=${PATH-}
  [[ ! $_ds_nocase ]] || shopt -s nocasematch
  [[ $_ds_options != *a* ]] || set -a
}

_devshell_update() {
  [[ ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 ]] && return
  local _ds_root
  [ "${PATH-}${_devshell_left-}" = "${_devshell_path-}" ] || _devshell_mend_now
  [ "$PWD" = "${_devshell_pwd-}" ] && [[ . -ef $_devshell_here ]] || _devshell_locate
  _devshell_find
  [ "$_ds_root ${DEVSHELL_USE-}/${_DEVSHELL_ID-}" = "${_devshell_project-?} ${_devshell_seen-}" ] &&
    { [[ ! $_ds_root ]] || _devshell_fresh; } || _devshell_switch_plainly
}

_devshell_mend_now() {
  [[ ${_devshell_paused-} || ${DEVSHELL_DISABLE:-0} != 0 ]] || _devshell_mend
  _devshell_path=${PATH-}
}

_devshell_hook() {
  local _ds_status=$?
  [[ ! ${_devshell_starting-} ]] || _devshell_first_prompt
  [[ ! ${_devshell_entered_in_function-} ]] || _devshell_export_lost
  _devshell_update
  return "$_ds_status"
}

# Runs after the other tools' hooks, which may have put back values that they saved earlier.
_devshell_recheck() {
  local _ds_status=$?
  [ "${PATH-}${_devshell_left-}" = "${_devshell_path-}" ] || _devshell_mend_now
  return "$_ds_status"
}
