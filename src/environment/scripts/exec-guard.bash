# shellcheck shell=bash
# Many a shellHook ends in `exec bash`. That would replace the bash that is entering, and the user's command would never
# run. So a function stands in for `exec` while a project's code runs. It then ends the step, or calls _ds_after_exec.
# shellcheck disable=SC2154,SC2317,SC2329

# Takes the arguments of `exec`. A shell without a script is left out, as the user has one. Any other program is run.
_devshell_exec_instead() {
  local _ds_word _ds_program='' _ds_code=0
  if [[ ${BASHPID:-$BASH_SUBSHELL} != "$_ds_exec_owner" ]]; then
    enable exec
    builtin exec "$@"
  fi
  for _ds_word; do [[ $_ds_word == -* ]] || _ds_program+=/${_ds_word##*/}; done
  case ${_ds_program#/env} in
    '' | /sh | /bash | /dash | /ksh | /zsh | /fish | /nu | /tcsh | /elvish | /xonsh) _ds_program='' ;;
  esac
  # With a here-document, the shell does have a script.
  [[ ! $_ds_program && ${_ds_exec_line-} != *'<<'* ]] || (enable exec && builtin exec "$@") || _ds_code=$?
  "${_ds_after_exec:-_devshell_end_step}" "$_ds_code"
}

_devshell_replace_exec() {
  enable -n exec
  function exec { _devshell_exec_instead "$@"; }
  export -fn exec
}

_devshell_restore_exec() {
  enable exec
  unset -f exec
}

# Called before a command that mentions `exec` or `exit`. Bash spells it with its redirections last.
_devshell_before_exec() {
  [[ ${BASHPID:-$BASH_SUBSHELL} == "$_ds_exec_owner" ]] || { _devshell_restore_exec; return 0; }
  case ${1#command } in
    # Only the builtin can make a redirection last.
    exec | 'exec '[\<\>\&]* | 'exec '[0-9][\<\>]* | 'exec '[0-9][0-9][\<\>]* | 'exec '[0-9][0-9][0-9][\<\>]* | 'exec {'*) _devshell_restore_exec ;;
    exec*) _ds_exec_line=$1; _devshell_replace_exec ;;
    *) _devshell_replace_exec ;;
  esac
  case $1 in
    'builtin exit'* | 'command exit'*) trap _devshell_fail_unfinished EXIT ;;
  esac
  return 0
}

_devshell_fail_unfinished() {
  local _ds_code=$?
  [[ $_ds_step ]] || return 0
  printf 'error: the step "%s" ended the shell, so nothing ran after it\n  help: take the "exit" out of it\n' "$_ds_step" >&2
  builtin exit "$((_ds_code == 0 ? 1 : _ds_code))"
}

# The caller sets the DEBUG trap to _ds_exec_trap, as bash would take back one that a function sets. It keeps $_.
_devshell_guard_exec() {
  _ds_exec_owner=${BASHPID:-$BASH_SUBSHELL}
  # shellcheck disable=SC2016,SC2034
  _ds_exec_trap='{ [[ $BASH_COMMAND != *ex[ei][ct]* ]] || _devshell_before_exec "$BASH_COMMAND" "$_"; } 2>/dev/null'
  _devshell_replace_exec
}
