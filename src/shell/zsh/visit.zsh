# What only an interactive shell needs while it is in a project. src/shell/bash/visit.bash describes the functions.

typeset -gA _devshell_replaced_completions
typeset -ga _devshell_completion_functions _devshell_completion_folders _devshell_aliases _devshell_leave_steps
typeset -ga _devshell_changed _devshell_left _devshell_left_paths zshexit_functions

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

_devshell_alias() {
  _devshell_aliases+=($1 "$2" ${+aliases[$1]} "${aliases[$1]-}")
  aliases[$1]=$2
}

_devshell_drop_aliases() {
  local _ds_name _ds_ours _ds_had _ds_theirs
  for _ds_name _ds_ours _ds_had _ds_theirs in "${(@)_devshell_aliases}"; do
    [[ ${+aliases[$_ds_name]}${aliases[$_ds_name]-} == "1$_ds_ours" ]] || continue
    if (( _ds_had )); then aliases[$_ds_name]=$_ds_theirs; else builtin unalias -- $_ds_name; fi
  done
  _devshell_aliases=()
}

_devshell_on_leave() {
  ((ZSH_SUBSHELL == 0)) || return 0
  _devshell_leave_steps=($_ds_root $1)
  zshexit_functions=(_devshell_run_leave_steps ${zshexit_functions:#_devshell_run_leave_steps})
}

_devshell_run_leave_steps() {
  (($#_devshell_leave_steps && ZSH_SUBSHELL == 0)) || return 0
  set -- $_devshell_leave_steps
  _devshell_leave_steps=()
  if [[ -x $2 ]]; then
    (
      [[ -z ${_devshell_resuming-} ]] || for _ds_name _ds_value in "${(@kv)_devshell_applied}"; do export "$_ds_name=$_ds_value"; done
      exec $2 --prj-root $1 --mode leave
    ) || :
  else
    print -ru2 -- "devshell: the leave steps did not run, as their environment is no longer in the cache"
  fi
}

_devshell_note_changed() {
  [[ $_ds_leaving != again ]] || _devshell_changed+=($1 "${(P)1}" "$_devshell_applied[$1]")
  [[ $1 != PATH && $_ds_leaving != quietly ]] || return 0
  _devshell_left+=($1 "$_devshell_applied[$1]" "${_devshell_original[$1]+=}${_devshell_original[$1]-}")
}

_devshell_take_back() {
  local _ds_name _ds_ours _ds_original
  _devshell_left=()
  for _ds_name _ds_ours _ds_original; do
    if [[ ${(P)+_ds_name}${(P)_ds_name-} != "1$_ds_ours" || ${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-} == "1$_ds_ours" ]]; then
      _devshell_left+=($_ds_name "$_ds_ours" "$_ds_original")
      continue
    fi
    if (( ${+_devshell_applied[$_ds_name]} )); then export "$_ds_name=$_devshell_applied[$_ds_name]"
    elif [[ -n $_ds_original ]]; then export "$_ds_name$_ds_original"
    else unset $_ds_name; fi
    [[ $_ds_name == (*PATH|*_DIRS) ]] || print -ru2 -- "devshell: took back $_ds_name, which had the value of a project that you left"
  done
}

_devshell_lead_path() {
  local _ds_entry _ds_passed
  local -a _ds_first _ds_had=(${(s.:.)_devshell_original[PATH]-}) _ds_ours=(${(s.:.)_devshell_applied[PATH]-})
  [[ :${_devshell_applied[PATH]-}: == *:${DEVSHELL_DIR-}/bin:* ]] || return 0
  for _ds_entry in $_ds_ours; do
    [[ -n $_ds_passed ]] && ((${_ds_had[(Ie)$_ds_entry]})) && break
    _ds_first+=($_ds_entry)
    [[ $_ds_entry != "${DEVSHELL_DIR-}/bin" ]] || _ds_passed=1
  done
  _ds_first+=($path ${_ds_ours:|_ds_had})
  path=(${(u)_ds_first})
}

_devshell_mend() {
  local _ds_ours _ds_bin _ds_original _ds_path=$PATH
  _devshell_read_record
  (( ! $#_devshell_left )) || _devshell_take_back "${(@)_devshell_left}"
  for _ds_ours _ds_bin _ds_original in "${(@)_devshell_left_paths}"; do
    [[ :$PATH: == *:$_ds_bin:* && $_ds_ours != "${_devshell_applied[PATH]-}" ]] || continue
    _devshell_subtract_folders PATH $_ds_ours "${_devshell_applied[PATH]-}" "$_ds_original"
  done
  [[ ${_DEVSHELL_OWNER-} != hook || ($PATH == "$_ds_path" && :$PATH: == *:${DEVSHELL_DIR-}/bin:*) ]] || _devshell_lead_path
}

_devshell_depart() {
  (( ! $#_devshell_leave_steps )) || _devshell_run_leave_steps
  (( ! $#_devshell_aliases )) || _devshell_drop_aliases
  _devshell_drop_completions
}

_devshell_leave() {
  local _ds_leaving=${1:-wholly} _ds_ours
  _devshell_changed=()
  [[ -n ${_DEVSHELL_ROOT-} ]] || return 0
  _devshell_depart
  _devshell_read_record
  _ds_ours=${_devshell_applied[PATH]-}
  [[ -z ${DEVSHELL_DIR-} || -z $_ds_ours ]] || (( ${_devshell_left_paths[(Ie)$_ds_ours]} % 3 == 1 )) ||
    _devshell_left_paths+=($_ds_ours $DEVSHELL_DIR/bin "${_devshell_original[PATH]-}")
  _devshell_unload
}

_devshell_keep_in_front() {
  local _ds_name _ds_theirs _ds_ours _ds_list _ds_home
  local -a _ds_front _ds_now _ds_path _ds_homes
  for _ds_name _ds_theirs _ds_ours; do
    if [[ ${_devshell_kind[$_ds_name]-} != folders ]]; then
      _ds_homes+=("$_ds_name=$_ds_theirs")
    elif [[ :$_ds_theirs: == *:${_ds_ours%%:*}:* ]]; then
      _ds_theirs=:$_ds_theirs: _ds_now=(${(s.:.)${(P)_ds_name-}})
      _ds_front=(${(s.:.)_ds_theirs%%:${_ds_ours%%:*}:*})
      _ds_front=(${_ds_front:*_ds_now})
      [[ $_ds_name != PATH ]] || _ds_path=($_ds_front)
      _devshell_join_folders prefix "${(j.:.)_ds_front}" "${(P)_ds_name-}"
      (( ! $#_ds_front )) || export "$_ds_name=$_ds_list"
    fi
  done
  for _ds_home in $_ds_homes; do
    [[ :${(j.:.)_ds_path}: != *:${_ds_home#*=}/bin:* ]] || export "$_ds_home"
  done
}

_devshell_arrive() {
  (( ! $#_devshell_aliases )) || _devshell_drop_aliases
  (( $#_devshell_changed )) || return 0
  _devshell_keep_in_front "${(@)_devshell_changed}"
  _devshell_changed=()
}

_devshell_is_intact() {
  local _ds_name
  for _ds_name in $_devshell_names; do
    [[ ${(P)+_ds_name}${(P)_ds_name-} == "${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-}" ]] || return
  done
}

_devshell_resume() {
  local _ds_root=${_DEVSHELL_ROOT-} _ds_id=${_DEVSHELL_ID-} _ds_entrypoint=${DEVSHELL_DIR-}/entrypoint _ds_no_motd=1 _ds_reads_dotenv=1 _ds_ran_code
  unset _DEVSHELL_ENTERING
  _devshell_read_record
  if [[ ${_DEVSHELL_OWNER-} == hook ]]; then
    _devshell_leave quietly
  elif [[ ${_DEVSHELL_OWNER-} == command && -x $_ds_entrypoint && -d $_ds_root ]] && ! _devshell_is_intact; then
    _devshell_unload
    _devshell_begin "$_ds_id" command
    _devshell_enter_with_bash '' $_ds_entrypoint || :
  else
    _devshell_lead_path
  fi
}
