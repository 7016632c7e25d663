# What only an interactive shell needs while it is in a project. src/shell/bash/visit.bash describes the functions.

typeset -gA _devshell_replaced_completions
typeset -ga _devshell_completion_functions _devshell_completion_folders _devshell_aliases _devshell_leave_steps
typeset -ga _devshell_pending _devshell_left _devshell_left_paths zshexit_functions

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

_devshell_note_hidden() {
  local _ds_name
  for _ds_name; do
    if (( ${+aliases[$_ds_name]} )); then [[ "$aliases[$_ds_name] " != "$_ds_name "* ]]; else (( ${+functions[$_ds_name]} )); fi || continue
    [[ ${_devshell_hidden-} != */$_ds_name/* ]] || continue
    typeset -g _devshell_hidden=${_devshell_hidden-}/$_ds_name/
    print -ru2 -- "devshell: your alias or function $_ds_name hides the project's command; to run that, type: command $_ds_name"
  done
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
      [[ -z ${_devshell_resuming-} ]] || _devshell_reapply $_devshell_names
      export _DEVSHELL_UNATTENDED=hook-$$
      exec $2 --prj-root $1 --mode leave
    ) || :
  else
    print -ru2 -- "devshell: the leave steps did not run, as their environment is no longer in the cache"
  fi
}

_devshell_reapply() {
  local _ds_name
  for _ds_name; do (( ! ${+_devshell_applied[$_ds_name]} )) || _devshell_put $_ds_name "$_devshell_applied[$_ds_name]"; done
}

_devshell_remember_path() {
  (( ${_devshell_left_paths[(Ie)$2]} % 3 == 2 )) || _devshell_left_paths+=("$@")
}

_devshell_path_is_sound() {
  local _ds_bin _ds_ours _ds_original
  [[ ${_DEVSHELL_OWNER-} != hook || -z ${DEVSHELL_DIR-} || :$PATH: == *:$DEVSHELL_DIR/bin:* ]] || return
  for _ds_bin _ds_ours _ds_original in "${(@)_devshell_left_paths}"; do
    [[ :$PATH: != *:$_ds_bin:* || $_ds_ours == "${_devshell_applied[PATH]-}" ]] || return
  done
}

_devshell_mend() {
  if { (($#_devshell_left)) && ! _devshell_none_came_back } || { [[ $PATH != "${_devshell_path-}" ]] && ! _devshell_path_is_sound }; then
    _devshell_repair mend "${(@)_devshell_left_paths}" || _devshell_left=()
  fi
}

_devshell_depart() {
  (( ! $#_devshell_leave_steps )) || _devshell_run_leave_steps
  (( ! $#_devshell_aliases )) || _devshell_drop_aliases
  _devshell_drop_completions
}

_devshell_leave() {
  _devshell_pending=()
  [[ -n ${_DEVSHELL_ROOT-} ]] || return 0
  _devshell_depart
  [[ -z ${DEVSHELL_DIR-} || -z ${_devshell_applied[PATH]-} ]] ||
    _devshell_remember_path $DEVSHELL_DIR/bin $_devshell_applied[PATH] "${_devshell_original[PATH]-}"
  _devshell_unload ${1-leave}
}

_devshell_put_first() {
  local _ds_list
  _devshell_join_folders "${2}:${(P)1-}"
  _devshell_put $1 "$_ds_list"
}

_devshell_arrive() {
  (( ! $#_devshell_aliases )) || _devshell_drop_aliases
  (( ! $#_devshell_pending )) || eval "$_devshell_pending"
  _devshell_pending=()
}

_devshell_carry_secrets() {
  local _ds_word _ds_name
  for _ds_word in ${(s: :)_DEVSHELL_SECRETS}; do
    _ds_name=${_ds_word%%=*}
    [[ $_ds_name != [[:alpha:]_]* || $_ds_name == *[^[:alnum:]_]* ]] || _ds_carried+=$'\037'"$_ds_word ${(P)_ds_name-}"
  done
}

_devshell_resume() {
  local _ds_root=$_DEVSHELL_ROOT _ds_no_motd=1 _ds_dotenv _ds_ran_code
  unset _DEVSHELL_ENTERING
  if [[ ${_DEVSHELL_OWNER-} == hook ]]; then _devshell_leave restart; else _devshell_repair resume || :; fi
}
