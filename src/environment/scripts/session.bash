# shellcheck shell=bash
# The start and end of env.bash, and what its steps need. It may be sourced by a script or by a user's own shell,
# so it leaves their folder, options and traps as they were.
# shellcheck disable=SC2154,SC2163,SC2034

# While a project's own code runs, _DEVSHELL_ENTERING holds the pid of the bash that runs it, and the root. A devshell
# that such code calls must not run it again. A daemon that it started keeps the variable, hence the pid.
_devshell_is_entering() {
  [[ ${_DEVSHELL_ENTERING-} && ${_DEVSHELL_ENTERING#*:} -ef $1 ]] && kill -0 "${_DEVSHELL_ENTERING%%:*}" 2>/dev/null
}

# Succeeds if there is nothing to do, as the caller has this very environment with what its steps have exported so far.
_devshell_is_being_entered() {
  [[ ${DEVSHELL_DIR-} == "$_ds_dir" ]] && _devshell_is_entering "${_DEVSHELL_ENTER_ROOT:-${PRJ_ROOT-}}"
}

_devshell_skip_entry() {
  unset -v _DEVSHELL_ENTER_ROOT _DEVSHELL_ENTER_DOTENV _ds_held
  [[ ! $_ds_aliases ]] || shopt -s expand_aliases
}

_devshell_start_code() {
  ! _devshell_is_entering "$_ds_root" || _ds_skip_steps=1 _ds_nested=1
  _ds_outer_entry=${_DEVSHELL_ENTERING-}
  export _DEVSHELL_ENTERING=$$:$_ds_root
}

_devshell_end_code() {
  if [[ $_ds_outer_entry ]]; then _DEVSHELL_ENTERING=$_ds_outer_entry; else unset -v _DEVSHELL_ENTERING; fi
  [[ ! ${_ds_nested-} ]] || _ds_skip_steps='' _ds_nested=''
}

_devshell_start() {
  _ds_failure=0 _ds_severity=error
  [[ $- != *i* && ! ${_ds_lenient-} ]] || _ds_severity=warning
  _devshell_touch "$_ds_dir/.devshell/used"
  [[ ${_ds_launched-} || $- == *i* ]] || _ds_no_motd=1
  _ds_options=$-
  [[ ! -o pipefail ]] || _ds_options+=,pipefail
  ! shopt -q nocasematch || _ds_options+=,nocasematch
  _devshell_plain_options
  shopt -u nocasematch
}

_devshell_plain_options() {
  set +aefuxCET +o pipefail
}

_devshell_restore_options() {
  local _ds_flag
  for _ds_flag in a e f u C E T x; do
    [[ ${_ds_options%%,*} != *$_ds_flag* ]] || set "-$_ds_flag"
  done
  [[ $_ds_options != *,pipefail* ]] || set -o pipefail
  [[ $_ds_options != *,nocasematch* ]] || shopt -s nocasematch
}

# Arguments: the tokens of prj_root_fallback.
_devshell_find_root() {
  local _ds_value _ds_given=${_DEVSHELL_ENTER_ROOT-}
  [[ $_ds_given || ${DEVSHELL_DIR-} != "$_ds_dir" ]] || _ds_given=${PRJ_ROOT-}
  _devshell_unload || return
  _ds_root=$PWD
  [[ ${IN_NIX_SHELL-} || ${DIRENV_IN_ENVRC-} == 1 ]] && set -- r
  : "${_ds_given:=${PRJ_ROOT-}}"
  if [[ ! $_ds_given ]]; then
    _devshell_expand "$@"
    _ds_given=$_ds_value
  fi
  if [[ ! -d $_ds_given ]]; then
    printf 'error: the project root%s is no folder\n  help: pass --prj-root DIR, or set PRJ_ROOT\n' "${_ds_given:+ $_ds_given}" >&2
    return 1
  fi
  if [[ $_ds_given == /* ]]; then _ds_root=$_ds_given; else _ds_root=$(CDPATH='' builtin cd -P -- "$_ds_given" && pwd); fi
}

# Arguments: the dotenv files. The binary passes their values in; without it, it is asked to read them.
_devshell_read_dotenv() {
  if [[ ${_DEVSHELL_ENTER_DOTENV+x} ]]; then
    _ds_dotenv=$_DEVSHELL_ENTER_DOTENV
  else
    _ds_dotenv=$(builtin cd -- "$_ds_root" && "$_ds_dir/.devshell/self" dotenv-code -- "$@")
  fi
}

_devshell_go_to_root() {
  [[ ${_ds_folder-} ]] || _ds_folder=$PWD _ds_previous_folder=${OLDPWD+=$OLDPWD}
  builtin cd -- "$_ds_root" || return
}

_devshell_go_back() {
  [[ ${_ds_folder-} ]] || return 0
  builtin cd -- "$_ds_folder" || return
  if [[ $_ds_previous_folder ]]; then OLDPWD=${_ds_previous_folder#=}; else unset OLDPWD; fi
  _ds_folder=
}

# For a bash built without completion, which has no compgen. Each of these expansions sorts every variable.
_devshell_print_exported() {
  local _ds_name
  for _ds_name in {A..Z} {a..z} _; do
    eval "set -- \"\$@\" \"\${!$_ds_name@}\""
  done
  for _ds_name; do
    ! _devshell_is_exported "${_ds_name:-_}" || echo "$_ds_name"
  done
}

# Succeeds if it has put the names in _ds_text without a fork, which costs more than all else in a step's bookkeeping.
# Linux can open the nameless file behind a here-string for writing. Since 5.1 bash uses a file only when asked to.
# It is written in place, as truncating a file can make the file system flush it.
_devshell_read_exported() {
  local BASH_COMPAT=50
  {
    [[ -f /dev/fd/9 ]] && compgen -e -X '_DEVSHELL*' 1<>/dev/fd/9 && ! IFS= read -r -d '' _ds_text </dev/fd/9
  } 2>/dev/null 9<<<''
}

# The names of the exported variables, in the array _ds_names.
_devshell_list_exported() {
  local _ds_text IFS=$'\n'
  if [[ $OSTYPE != linux* ]] || ((BASH_VERSINFO[0] < 5)) || ! _devshell_read_exported; then
    # Bash 3.2 also lists inherited names that are no identifiers, such as those of exported functions.
    _ds_text=$(compgen -e -X '*[![:alnum:]_]*' 2>/dev/null || _devshell_print_exported)
  fi
  # shellcheck disable=SC2206
  _ds_names=($_ds_text)
}

_devshell_before_steps() {
  local _ds_name
  _devshell_seal
  _devshell_list_exported
  for _ds_name in "${_ds_names[@]}"; do printf -v "_ds_was_$_ds_name" '=%s' "${!_ds_name-}"; done
}

# Arguments: a name, "=" and its value before the steps if it had one, and its value if it has one.
_devshell_record_change() {
  local _ds_had=${2:+exported} _ds_before=${2#=}
  case $1 in
    # These belong to one shell, not to an environment.
    _ | _ds_* | _devshell* | _DEVSHELL* | PS1 | PROMPT_COMMAND | PWD | OLDPWD | SHLVL | SHELLOPTS | BASHOPTS | IFS) return ;;
  esac
  _devshell_record "$1" '' ${3+"$3"}
}

# Records what the steps exported, so that leaving can take that back too.
_devshell_after_steps() {
  local _ds_name _ds_was IFS=' '
  _devshell_list_exported
  for _ds_name in "${_ds_names[@]}"; do
    _ds_was=_ds_was_$_ds_name
    [ "=${!_ds_name}" = "${!_ds_was-}" ] || _devshell_record_change "$_ds_name" "${!_ds_was-}" "${!_ds_name}"
  done
  unset -v "${_ds_names[@]/#/_ds_was_}"
  for _ds_was in ${!_ds_was_*}; do
    _devshell_record_change "${_ds_was#_ds_was_}" "${!_ds_was}"
    unset -v "$_ds_was"
  done
  _devshell_seal
}

# Leaves the step's file at its next command, from any depth, where a real exit would end the user's shell.
_devshell_end_step() {
  _ds_step_status=$1
  set +e -T
  trap '((${#BASH_SOURCE[@]} > _ds_depth)) && return 0' DEBUG
}

_devshell_on_step_error() {
  ((BASH_SUBSHELL == _ds_subshell)) || return 0
  if [[ $- == *e* ]]; then
    _devshell_end_step "$1"
  # A failure inside a function, or a file that the step sourced, is theirs to handle.
  elif [[ ! $_ds_warned ]] && ((${#BASH_SOURCE[@]} <= _ds_depth + 2)); then
    _ds_warned=1
    printf 'warning: a command in the step "%s" failed with exit code %s: %s\n' "$_ds_step" "$1" "$2" >&2
  fi
}

_devshell_finish() {
  _devshell_go_back
  unset -v _DEVSHELL_ENTER_ROOT _DEVSHELL_ENTER_DOTENV _ds_dotenv _ds_held _ds_no_motd _ds_severity
  [[ ! $_ds_aliases ]] || shopt -s expand_aliases
  _devshell_restore_options
  return "$_ds_failure"
}

# For prompts written for numtide/devshell: the current folder, from the project's root.
_devshell_define_rel_root() {
  # shellcheck disable=SC2317,SC2329
  rel_root() {
    case $PWD in
      "$PRJ_ROOT") ;;
      "$PRJ_ROOT"/*) printf ' %s \n' "${PWD#"$PRJ_ROOT"/}" ;;
      *) printf ' %s \n' "$PWD" ;;
    esac
  }
}
