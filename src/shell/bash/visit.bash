# shellcheck shell=bash
# What only an interactive shell needs while it is in a project: completions, aliases, leave steps, and noticing when
# another tool has put back values that it saved.
# shellcheck disable=SC2154,SC1090,SC2034,SC2163,SC2139,SC2319

# Arguments: a completion file and its command. The file is read at the first Tab; the user's own completion stays.
_devshell_complete() {
  # bash-completion leaves its fallback behind after a Tab on a command that it does not know.
  if complete -p -- "$2" &>/dev/null; then
    case $(\complete -p -- "$2") in *" -F _minimal "* | *" -F _comp_complete_minimal "*) ;; *) return 0 ;; esac
  fi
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
  _ds_function=$(\complete -p -- "${1##*/}")
  [[ $_ds_function == *" -F "* ]] || return 0
  _ds_function=${_ds_function##* -F }
  "${_ds_function%% *}" "$@"
}

_devshell_drop_completions() {
  complete -r -- "${_devshell_completed[@]}" 2>/dev/null
  _devshell_completed=() _devshell_completion_files=()
}

# Puts the text of the alias $1 in _ds_text, and fails if there is none. Bash 3.2 has no BASH_ALIASES.
_devshell_read_alias() {
  _ds_text=
  builtin alias -- "$1" &>/dev/null || return
  if ((BASH_VERSINFO[0] > 3)); then _ds_text=${BASH_ALIASES[$1]}; else _ds_text=$(\builtin alias -- "$1"); eval "_ds_text=${_ds_text#*=}"; fi
}

# Arguments: a name and its text.
_devshell_alias() {
  local _ds_text _ds_had=''
  ! _devshell_read_alias "$1" || _ds_had=1
  _devshell_aliases+=("$1" "$2" "$_ds_had" "$_ds_text")
  builtin alias -- "$1=$2"
}

# Arguments: groups of a name, our text, whether the user had such an alias, and its text. One redefined since stays.
_devshell_drop_aliases() {
  local _ds_text
  while (($#)); do
    if _devshell_read_alias "$1" && [ "$_ds_text" = "$2" ]; then
      if [[ $3 ]]; then builtin alias -- "$1=$4"; else builtin unalias -- "$1"; fi
    fi
    shift 4
  done
  _devshell_aliases=()
}

# Arguments: the project's commands. Says, once in a shell, which of them the user's aliases and functions hide.
_devshell_note_hidden() {
  local _ds_name _ds_text
  for _ds_name; do
    # An alias such as ls='ls -F' still reaches the command.
    if _devshell_read_alias "$_ds_name"; then [[ "$_ds_text " != "$_ds_name "* ]]; else declare -F -- "$_ds_name" >/dev/null; fi || continue
    [[ ${_devshell_hidden-} != *"/$_ds_name/"* ]] || continue
    _devshell_hidden+=/$_ds_name/
    printf "devshell: your alias or function %s hides the project's command; to run that, type: command %s\n" "$_ds_name" "$_ds_name" >&2
  done
}

# Arguments: the environment's entrypoint. Like `run`, a subshell such as (cd app && make) has no leave steps.
_devshell_on_leave() {
  ((BASH_SUBSHELL == 0)) || return 0
  _devshell_leave_steps=("$_ds_root" "$1")
  eval "\\set -- $(\trap -p EXIT)"
  # shellcheck disable=SC2064
  [[ ${3-} == *_devshell_run_leave_steps* ]] || trap "_devshell_run_leave_steps && :${3:+$'\n'$3}" EXIT
}

# Gives the named variables our values again.
_devshell_reapply() {
  local _ds_name _ds_applied
  for _ds_name; do
    _ds_applied=_devshell_applied_$_ds_name
    [[ ! ${!_ds_applied+x} ]] || _devshell_put "$_ds_name" "${!_ds_applied}"
  done
}

# Where the rc file has just run again, the steps get the project's values and not the rc file's.
_devshell_exec_leave_steps() {
  local IFS=' '
  # shellcheck disable=SC2086
  _devshell_reapply ${_devshell_resuming:+${_devshell_names-}}
  _DEVSHELL_UNATTENDED=hook-$$ exec "$2" --prj-root "$1" --mode leave
}

# Keeps the status, for the user's own EXIT trap.
_devshell_run_leave_steps() {
  local _ds_status=$?
  [[ ${_devshell_leave_steps[0]-} && $BASH_SUBSHELL == 0 ]] || return "$_ds_status"
  set -- "${_devshell_leave_steps[@]}"
  _devshell_leave_steps=()
  if [[ -x $2 ]]; then
    (_devshell_exec_leave_steps "$@") || :
  else
    echo "devshell: the leave steps did not run, as their environment is no longer in the cache" >&2
  fi
  return "$_ds_status"
}

# Arguments: groups of the environment's folder, our PATH and the original, for each project that this shell has left.
_devshell_path_is_sound() {
  [[ ${_DEVSHELL_OWNER-} != hook || ! ${DEVSHELL_DIR-} || :${PATH-}: == *":$DEVSHELL_DIR/bin:"* ]] || return
  while (($#)); do
    [[ :${PATH-}: != *":$1:"* || $2 == "${_devshell_applied_PATH-}" ]] || return
    shift 3
  done
}

# The binary sets _devshell_left and defines _devshell_none_came_back, after a project's value was replaced by another.
_devshell_mend() {
  set -- ${_devshell_left_paths[@]+"${_devshell_left_paths[@]}"}
  if { [[ ${_devshell_left-} ]] && ! _devshell_none_came_back; } || { [ "${PATH-}" != "${_devshell_path-}" ] && ! _devshell_path_is_sound "$@"; }; then
    _devshell_repair mend "$@" || _devshell_left=()
  fi
}

# Arguments: one such group. Any tool may have saved PATH, and a copy is known by the environment's folder in it.
_devshell_remember_path() {
  local IFS=' '
  [[ ${_devshell_left_paths[*]-} == *"$1 $2 "* ]] || _devshell_left_paths+=("$@")
}

# Leaves all but the variables. That is enough where direnv has set them, and takes them back itself.
_devshell_depart() {
  [[ ! ${_devshell_leave_steps[0]-} ]] || _devshell_run_leave_steps || :
  [[ ! ${_devshell_aliases[0]-} ]] || _devshell_drop_aliases "${_devshell_aliases[@]}"
  [[ ! ${_devshell_completed[0]-} ]] || _devshell_drop_completions
}

# Arguments: "reload" or "restart" where the project is entered again; src/shell/repairs/leave.ts says what they mean.
_devshell_leave() {
  _devshell_pending=()
  [[ ${_DEVSHELL_ROOT-} ]] || return 0
  _devshell_depart
  [[ ! ${DEVSHELL_DIR-} || ! ${_devshell_applied_PATH-} ]] ||
    _devshell_remember_path "$DEVSHELL_DIR/bin" "$_devshell_applied_PATH" "${_devshell_original_PATH-}"
  _devshell_unload "${1-leave}" || :
}

# Arguments: a name, and a colon list of folders.
_devshell_put_first() {
  local _ds_list
  _devshell_join_folders "$2:${!1-}"
  _devshell_put "$1" "$_ds_list"
}

# Comes after the variables, and before the aliases and completions.
_devshell_arrive() {
  [[ ! ${_devshell_aliases[0]-} ]] || _devshell_drop_aliases "${_devshell_aliases[@]}"
  [[ ! ${_devshell_pending-} ]] || eval "$_devshell_pending"
  _devshell_pending=()
}

# Keeps the secrets in _ds_carried for the entry that follows. src/environment/scripts/secrets.bash has the format.
_devshell_carry_secrets() {
  local _ds_word _ds_name IFS=' '
  for _ds_word in $_DEVSHELL_SECRETS; do
    _ds_name=${_ds_word%%=*}
    [[ $_ds_name != [[:alpha:]_]* || $_ds_name == *[![:alnum:]_]* ]] || _ds_carried+=$'\037'"$_ds_word ${!_ds_name-}"
  done
}

# After the rc file has run inside a project, whose values it may have replaced. The hook enters its own projects again.
_devshell_resume() {
  local _ds_root=$_DEVSHELL_ROOT _ds_no_motd=1 _ds_dotenv=''
  unset -v _DEVSHELL_ENTERING
  if [[ ${_DEVSHELL_OWNER-} == hook ]]; then _devshell_leave restart; else _devshell_repair resume || :; fi
}
