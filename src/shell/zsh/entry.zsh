# What entering needs beside the variables: bash for a project's own code, and the packages' completions.

typeset -gA _devshell_replaced_completions
typeset -ga _devshell_completion_functions _devshell_completion_folders

_devshell_dotenv() {
  eval "${_ds_dotenv-}"
}

_devshell_enter_with_bash() {
  local _ds_report
  local -a _ds_motd
  [[ -n ${_ds_no_motd-} ]] || _ds_motd=(--motd "${COLUMNS:#0}")
  _ds_report=$(
    [[ -z $1 ]] || export LOCALE_ARCHIVE=$1
    builtin cd -q -- $_ds_root || exit
    export _DEVSHELL_ENTER_ROOT=$_ds_root _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-}
    exec "${@:2}" --mode zsh "${_ds_motd[@]}"
  )
  _ds_ran_code=1
  [[ -n $_ds_report ]] && eval "$_ds_report"
}

_devshell_greet_with_bash() {
  _DEVSHELL_ENTER_ROOT=$_ds_root "$@" --mode motd --motd "${COLUMNS:#0}"
}

# Arguments: a completion function's file, then its commands.
_devshell_complete() {
  local _ds_command
  (( ${+_comps} )) || return 0
  if (( ! ${fpath[(Ie)${1:h}]} )); then
    fpath=(${1:h} $fpath)
    _devshell_completion_folders+=(${1:h})
  fi
  if (( ! ${+functions[${1:t}]} )); then
    autoload -Uz -- ${1:t}
    _devshell_completion_functions+=(${1:t})
  fi
  for _ds_command in "${@:2}"; do
    : ${_devshell_replaced_completions[$_ds_command]=${_comps[$_ds_command]-}}
    _comps[$_ds_command]=${1:t}
  done
}

_devshell_drop_completions() {
  local _ds_command _ds_function
  (( $#_devshell_completion_folders )) || return 0
  for _ds_command _ds_function in "${(@kv)_devshell_replaced_completions}"; do
    if [[ -n $_ds_function ]]; then _comps[$_ds_command]=$_ds_function; else unset "_comps[$_ds_command]"; fi
  done
  unfunction -- $_devshell_completion_functions 2>/dev/null
  fpath=(${fpath:|_devshell_completion_folders})
  _devshell_replaced_completions=() _devshell_completion_functions=() _devshell_completion_folders=()
}
