# shellcheck shell=bash
# What entering needs beside the variables: bash for a project's own code, and the packages' completions.
# shellcheck disable=SC2154,SC1090,SC2034

# Writes in place: truncating a file can make the file system flush it.
_devshell_touch() {
  printf x 2>/dev/null 1<>"$1" || :
}

_devshell_dotenv() {
  eval "${_ds_dotenv-}"
}

# Lets a child bash enter, and takes over what it changed. Arguments: its LOCALE_ARCHIVE or nothing, then its command.
_devshell_enter_with_bash() {
  local _ds_report _ds_motd=() IFS=$' \t\n'
  [[ ${_ds_no_motd-} ]] || _ds_motd=(--motd "${COLUMNS-}")
  _ds_report=$(
    [[ ! $1 ]] || export LOCALE_ARCHIVE=$1
    builtin cd -- "$_ds_root" || exit
    _DEVSHELL_ENTER_ROOT=$_ds_root _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-} exec "${@:2}" --mode bash ${_ds_motd[@]+"${_ds_motd[@]}"}
  )
  _ds_ran_code=1
  [[ $_ds_report ]] && eval "$_ds_report"
}

_devshell_greet_with_bash() {
  _DEVSHELL_ENTER_ROOT=$_ds_root "$@" --mode motd --motd "${COLUMNS-}"
}

# Arguments: a completion file and its command. The file is read at the first Tab; the user's own completion stays.
_devshell_complete() {
  complete -p -- "$2" &>/dev/null && return
  _devshell_completion_files+=("$1") _devshell_completed+=("$2")
  complete -F _devshell_load_completion -- "$2"
}

_devshell_load_completion() {
  local _ds_index
  for _ds_index in "${!_devshell_completed[@]}"; do
    [ "${_devshell_completed[_ds_index]}" = "${1##*/}" ] || continue
    complete -o default -- "${1##*/}"
    source "${_devshell_completion_files[_ds_index]}"
    # Tells bash to try again with what the file defined. That came with 4.1.
    ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 401)) || return 124
    _devshell_call_completion "$@"
    return
  done
}

_devshell_call_completion() {
  local _ds_function
  _ds_function=$(complete -p -- "${1##*/}")
  [[ $_ds_function == *" -F "* ]] || return 0
  _ds_function=${_ds_function##* -F }
  "${_ds_function%% *}" "$@"
}

_devshell_drop_completions() {
  [[ ! ${_devshell_completed[0]-} ]] || complete -r -- "${_devshell_completed[@]}" 2>/dev/null
  _devshell_completed=() _devshell_completion_files=()
}
