# shellcheck shell=bash
# Ties the hook to the prompt, and to cd, pushd and popd.
# shellcheck disable=SC2016,SC2034,SC2128,SC2154,SC2178,SC2179

# A cd inside $(…) is often a prompt theme's, which must not run the startup steps each time. Bash does not say
# which kind a subshell is, but only (…) writes to the terminal or leads a process group.
_devshell_after_cd() {
  [[ ${COMP_LINE+x} || ${_DEVSHELL_ENTERING-} ]] && return
  [[ $BASH_SUBSHELL == 0 || -t 1 ]] || kill -0 -- "-${BASHPID:-none}" 2>/dev/null || return 0
  local _ds_earlier_id=${_DEVSHELL_ID-}
  _devshell_update
  [[ ! ${FUNCNAME[2]-} ]] || [ "${_DEVSHELL_ID-}" = "$_ds_earlier_id" ] || _devshell_entered_in_function=1
}

# A function that calls cd may have a local variable named like one of the project's. The project's value then goes
# into that local, and is gone when the function returns. The next prompt sets such variables again.
_devshell_export_lost() {
  local IFS=' ' _ds_name _ds_applied
  _devshell_entered_in_function=
  for _ds_name in ${_devshell_names-}; do
    _ds_applied=_devshell_applied_$_ds_name
    if [[ ! ${!_ds_applied+x} ]] || _devshell_is_exported "$_ds_name"; then continue; fi
    _devshell_adopt_original "$_ds_name"
    [[ ! ${!_ds_name+x} ]] || _devshell_store unexported "$_ds_name" 1
    _devshell_reapply "$_ds_name"
  done
}

# The wrapper holds the user's own function, and so still works where it is exported or copied.
_devshell_wrap() {
  local _ds_own='' _ds_call="builtin $1"
  if declare -F "$1" >/dev/null; then
    _ds_own=$(declare -f "$1")
    # A function that asks for its own name cannot be given another. It enters at the next prompt.
    [[ $_ds_own != *_devshell_after_cd* && $_ds_own != *FUNCNAME* ]] || return 0
    _ds_call=_devshell_own_$1
    _ds_own="$_ds_call ()${_ds_own#*"()"}"
  fi
  eval "function $1 {
    local _ds_moved_with=0
    $_ds_own
    $_ds_call \"\$@\" || _ds_moved_with=\$?
    \${_devshell_bin:+_devshell_after_cd} || :
    return \"\$_ds_moved_with\"
  }"
}

_devshell_wrap_cd() {
  local _ds_had_aliases=''
  ! shopt -q expand_aliases || _ds_had_aliases=1
  shopt -u expand_aliases
  _devshell_wrap cd
  _devshell_wrap pushd
  _devshell_wrap popd
  [[ ! $_ds_had_aliases ]] || shopt -s expand_aliases
}

# By now the rc file has run to its end, so its own cd function and its own values are there.
_devshell_first_prompt() {
  [[ ! ${_DEVSHELL_UNATTENDED-} ]] || _DEVSHELL_UNATTENDED=
  export _DEVSHELL_HOOK=bash
  _devshell_starting='' _devshell_resuming=1 _devshell_seen=''
  _devshell_wrap_cd
  [[ ! ${MISE_SHELL-} ]] || _devshell_wrap_mise
}

_devshell_install() {
  local _ds_recheck='${_devshell_bin:+_devshell_recheck} && :'
  # The first prompt corrects this, unless the rc file goes on to replace PROMPT_COMMAND.
  export _DEVSHELL_HOOK=bash-waiting
  _devshell_starting=1
  # The && keeps a failure from an ERR trap and set -e. In a child that inherits only PROMPT_COMMAND, this does nothing.
  _devshell_prompt_command='${_devshell_bin:+_devshell_hook} && :'
  [[ ${_devshell_project+x} ]] || _devshell_inherited=${_DEVSHELL_ID-}
  # `bash -ic 'cd project && tool'` never shows a prompt.
  [[ $- != *i* || ! ${BASH_EXECUTION_STRING+x} ]] || { _devshell_wrap_cd; export _DEVSHELL_HOOK=bash; }
  [[ ${PROMPT_COMMAND[*]-} != *_devshell_hook* ]] || return 0
  if [[ ${PROMPT_COMMAND[1]+x} ]]; then
    PROMPT_COMMAND+=("$_ds_recheck")
  elif [[ ${PROMPT_COMMAND-} ]]; then
    PROMPT_COMMAND+=$'\n'$_ds_recheck
  fi
  # First, so that a prompt drawn by a later command sees the project.
  PROMPT_COMMAND=$_devshell_prompt_command${PROMPT_COMMAND:+$'\n'$PROMPT_COMMAND}
}
