# shellcheck shell=bash
# What only an interactive shell needs while it is in a project: completions, aliases, leave steps, and getting on with
# other tools that change the same variables.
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

# Arguments: the environment's entrypoint. Like `run`, a subshell such as (cd app && make) has no leave steps.
_devshell_on_leave() {
  ((BASH_SUBSHELL == 0)) || return 0
  _devshell_leave_steps=("$_ds_root" "$1")
  eval "\\set -- $(\trap -p EXIT)"
  # shellcheck disable=SC2064
  [[ ${3-} == *_devshell_run_leave_steps* ]] || trap "_devshell_run_leave_steps && :${3:+$'\n'$3}" EXIT
}

# Where the rc file has just run again, the steps get the project's values and not the rc file's.
_devshell_exec_leave_steps() {
  local IFS=' ' _ds_name _ds_applied
  for _ds_name in ${_devshell_resuming:+${_devshell_names-}}; do
    _ds_applied=_devshell_applied_$_ds_name
    [[ ! ${!_ds_applied+x} ]] || export "$_ds_name=${!_ds_applied}" 2>/dev/null
  done
  exec "$2" --prj-root "$1" --mode leave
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

# Called while leaving, for a variable that something else has changed. Whatever did so may have saved our value.
_devshell_note_changed() {
  if [ "$_ds_leaving" = again ]; then _devshell_changed+=("$1" "${!1}" "${!_ds_applied}"); fi
  [[ $1 != PATH && $_ds_leaving != quietly ]] || return 0
  _devshell_left+=("$1" "${!_ds_applied}" "${!_ds_original+=}${!_ds_original-}")
}

# Arguments: groups of a name, our value, and "=" with the original if there was one. Keeps those that have not come back.
_devshell_take_back() {
  local _ds_applied
  _devshell_left=()
  while (($#)); do
    _ds_applied=_devshell_applied_$1
    if [[ ${!1+=}${!1-} != "=$2" || ${!_ds_applied+=}${!_ds_applied-} == "=$2" ]]; then
      _devshell_left+=("$1" "$2" "$3")
    else
      if [[ ${!_ds_applied+x} ]]; then export "$1=${!_ds_applied}"; elif [[ $3 ]]; then export "$1$3"; else unset -v "$1"; fi
      [[ $1 == *PATH || $1 == *_DIRS ]] || printf 'devshell: took back %s, which had the value of a project that you left\n' "$1" >&2
    fi
    shift 3
  done
}

# Puts the project's folders back into a PATH that has lost them, and in front.
_devshell_lead_path() {
  local _ds_entry _ds_entries _ds_list=: _ds_passed=''
  [[ :${_devshell_applied_PATH-}: == *":${DEVSHELL_DIR-}/bin:"* ]] || return 0
  _devshell_split "$_devshell_applied_PATH"
  for _ds_entry in "${_ds_entries[@]}"; do
    [[ $_ds_passed && :${_devshell_original_PATH-}: == *":$_ds_entry:"* ]] && break
    _ds_list+=$_ds_entry:
    [ "$_ds_entry" != "${DEVSHELL_DIR-}/bin" ] || _ds_passed=1
  done
  _devshell_gather "${PATH-}"
  _devshell_gather "$_devshell_applied_PATH" "${_devshell_original_PATH-}"
  _ds_list=${_ds_list#:}
  PATH=${_ds_list%:}
}

# A tool such as a virtualenv's `deactivate` puts back values that it saved before we entered, or before we left.
_devshell_mend() {
  local _ds_index _ds_path=${PATH-}
  _devshell_read_record
  [[ ! ${_devshell_left[0]-} ]] || _devshell_take_back "${_devshell_left[@]}"
  for ((_ds_index = 0; _ds_index < ${_devshell_visits-0}; _ds_index++)); do
    [[ :${PATH-}: == *":${_devshell_left_bins[_ds_index]}:"* && ${_devshell_left_paths[_ds_index]} != "${_devshell_applied_PATH-}" ]] || continue
    _devshell_subtract_folders PATH "${_devshell_left_paths[_ds_index]}" "${_devshell_applied_PATH-}" "${_devshell_left_originals[_ds_index]}"
  done
  [[ ${_DEVSHELL_OWNER-} == hook ]] || return 0
  [[ ${PATH-} == "$_ds_path" && :$_ds_path: == *":${DEVSHELL_DIR-}/bin:"* ]] || _devshell_lead_path
}

# Any tool may have saved PATH. Such a copy is known by the environment's own folder in it.
_devshell_note_path() {
  local _ds_index
  [[ ${DEVSHELL_DIR-} && ${_devshell_applied_PATH-} ]] || return 0
  for ((_ds_index = 0; _ds_index < ${_devshell_visits-0}; _ds_index++)); do
    [ "${_devshell_left_paths[_ds_index]}" != "$_devshell_applied_PATH" ] || return 0
  done
  _devshell_visits=$((_ds_index + 1)) _devshell_left_bins+=("$DEVSHELL_DIR/bin")
  _devshell_left_paths+=("$_devshell_applied_PATH") _devshell_left_originals+=("${_devshell_original_PATH-}")
}

# Leaves all but the variables. That is enough where direnv has set them, and takes them back itself.
_devshell_depart() {
  [[ ! ${_devshell_leave_steps[0]-} ]] || _devshell_run_leave_steps || :
  [[ ! ${_devshell_aliases[0]-} ]] || _devshell_drop_aliases "${_devshell_aliases[@]}"
  [[ ! ${_devshell_completed[0]-} ]] || _devshell_drop_completions
}

# With "again", the same project is entered next, and what the user has put in front of its lists goes there again.
# With "quietly", the user's rc file made the changes, and it saves no copies.
_devshell_leave() {
  local _ds_leaving=${1:-wholly}
  _devshell_changed=()
  [[ ${_DEVSHELL_ROOT-} ]] || return 0
  _devshell_depart
  _devshell_read_record
  _devshell_note_path
  _devshell_unload
}

# Arguments: groups of a name, the user's value and ours, from before a reload.
_devshell_keep_in_front() {
  local _ds_list _ds_entry _ds_entries _ds_front _ds_kind _ds_path=: _ds_homes=() _ds_home
  while (($#)); do
    _ds_kind=_devshell_kind_$1 _ds_front=:$2: _ds_list=:
    if [[ ${!_ds_kind-} != folders ]]; then
      _ds_homes+=("$1=$2")
    elif [[ $_ds_front == *":${3%%:*}:"* ]]; then
      _devshell_split "${_ds_front%%":${3%%:*}:"*}"
      for _ds_entry in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
        [[ ! $_ds_entry || :${!1-}: != *":$_ds_entry:"* ]] || _ds_list+=$_ds_entry:
      done
      [ "$1" != PATH ] || _ds_path=$_ds_list
      _ds_front=${_ds_list#:} _ds_list=:
      _devshell_gather "$_ds_front${!1-}"
      _ds_list=${_ds_list#:}
      [[ ! $_ds_front ]] || export "$1=${_ds_list%:}"
    fi
    shift 3
  done
  # A variable such as VIRTUAL_ENV belongs with its folder on PATH.
  for _ds_home in ${_ds_homes[@]+"${_ds_homes[@]}"}; do
    [[ $_ds_path != *":${_ds_home#*=}/bin:"* ]] || export "$_ds_home"
  done
}

# Comes after the variables, and before the aliases and completions.
_devshell_arrive() {
  [[ ! ${_devshell_aliases[0]-} ]] || _devshell_drop_aliases "${_devshell_aliases[@]}"
  [[ ! ${_devshell_changed[0]-} ]] || _devshell_keep_in_front "${_devshell_changed[@]}"
  _devshell_changed=()
}

_devshell_is_intact() {
  local IFS=' ' _ds_name _ds_applied
  for _ds_name in $_devshell_names; do
    _ds_applied=_devshell_applied_$_ds_name
    [ "${!_ds_name+=}${!_ds_name-}" = "${!_ds_applied+=}${!_ds_applied-}" ] || return
  done
}

# After the rc file has run inside a project, whose values it may have replaced. The hook enters its own projects again.
_devshell_resume() {
  local _ds_root=${_DEVSHELL_ROOT-} _ds_id=${_DEVSHELL_ID-} _ds_entrypoint=${DEVSHELL_DIR-}/entrypoint _ds_no_motd=1 _ds_reads_dotenv=1
  unset -v _DEVSHELL_ENTERING
  _devshell_read_record
  if [[ ${_DEVSHELL_OWNER-} == hook ]]; then
    _devshell_leave quietly
  elif [[ ${_DEVSHELL_OWNER-} == command && -x $_ds_entrypoint && -d $_ds_root ]] && ! _devshell_is_intact; then
    _devshell_unload
    _devshell_begin "$_ds_id" command
    _devshell_enter_with_bash '' "$_ds_entrypoint" || :
  else
    _devshell_lead_path
  fi
}
