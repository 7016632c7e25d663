# Takes a project's variables back. src/shell/bash/undo.bash describes the functions.

_devshell_put() {
  if [[ ${(tP)1} == (*readonly*|array*|association*) ]]; then :
  # A bash may have set UID, which this shell has only inherited.
  elif [[ $1 == (UID|EUID|GID|EGID|USERNAME) ]]; then typeset -g +x $1
  elif (($# == 1)); then unset $1
  elif [[ ${(P)+1}${(P)1-} == "1$2" ]]; then export $1
  else export "$1=$2"; fi
}

_devshell_repair() {
  local _ds_answer
  _ds_answer=$(
    for _ds_name in BUN_OPTIONS BUN_BE_BUN; do (( ! ${(P)+_ds_name} )) || export "_DEVSHELL_KEPT_$_ds_name=${(P)_ds_name}"; done
    for _ds_name in $_ds_changed; do export "_DEVSHELL_OURS_$_ds_name=$_devshell_applied[$_ds_name]"; done
    unset BUN_OPTIONS BUN_BE_BUN
    [[ -x $_devshell_maker ]] || _devshell_maker=devshell
    export _DEVSHELL_LEFT=${_devshell_left-}
    builtin cd -q / && exec $_devshell_maker --from-build $_devshell_made_by undo zsh "$@"
  ) && eval "$_ds_answer" && return
  print -ru2 -- "devshell: some variables of a project could not be taken back"
  return 1
}

_devshell_unload() {
  (( ${+_DEVSHELL_ROOT} || ${+_DEVSHELL_UNDO} )) || return 0
  local _ds_name
  local -a _ds_changed _ds_added
  if _devshell_has_notes; then
    for _ds_name in $_devshell_names; do
      if [[ ${(P)+_ds_name}${(P)_ds_name-} != "${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-}" ]]; then
        [[ ${(P)+_ds_name}${+_devshell_applied[$_ds_name]} != 11 ]] || _ds_changed+=($_ds_name)
      elif (( ${+_devshell_original[$_ds_name]} )); then
        _devshell_put $_ds_name "$_devshell_original[$_ds_name]"
        (( ! ${+_devshell_unexported[$_ds_name]} )) || typeset -g +x $_ds_name
      elif [[ ${(tP)_ds_name} != *readonly* ]]; then
        _ds_added+=($_ds_name)
      fi
    done
    (( ! $#_ds_changed ))
  else
    [[ -z ${_DEVSHELL_UNDO-lost} ]]
  fi || _devshell_repair ${1-unload} || :
  unset $_ds_added _DEVSHELL_{UNDO,ROOT,ID,OWNER} DEVSHELL_STALE
  _devshell_forget
}
