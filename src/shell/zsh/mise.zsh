# Keeps a project's values on top of mise's; src/shell/bash/mise.bash says how.

_devshell_lift() {
  local _ds_name
  [[ ${_devshell_lifted_from-} == "${_DEVSHELL_ID-}" ]] || _devshell_lifted= _devshell_lifted_from=${_DEVSHELL_ID-}
  [[ ${_DEVSHELL_OWNER:-direnv} != direnv ]] || return 0
  _devshell_read_record
  for _ds_name in ${_devshell_names:#(MISE_*|PATH)}; do
    [[ -z ${_devshell_kind[$_ds_name]-}${_devshell_unexported[$_ds_name]-} && ${(tP)_ds_name} == (|scalar-export) ]] || continue
    [[ ${(P)+_ds_name}${(P)_ds_name-} == "${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-}" ]] || continue
    _devshell_lifted+=" $_ds_name"
    if (( ${+_devshell_original[$_ds_name]} )); then export "$_ds_name=$_devshell_original[$_ds_name]"; else unset $_ds_name; fi
  done
}

_devshell_adopt_original() {
  _DEVSHELL_UNDO=" ${(j: :)${(@)${(@s: :)_DEVSHELL_UNDO}:#(|$1:*)}}"
  if (( ${(P)+1} )); then _devshell_original[$1]=${(P)1}; else unset "_devshell_original[$1]"; fi
}

_devshell_lower() {
  local _ds_name
  for _ds_name in ${(s: :)_devshell_lifted-}; do
    if [[ ${(P)+_ds_name}${(P)_ds_name-} != "${+_devshell_original[$_ds_name]}${_devshell_original[$_ds_name]-}" ]]; then
      _devshell_adopt_original $_ds_name
      if (( ${+_devshell_applied[$_ds_name]} )); then _devshell_set $_ds_name "$_devshell_applied[$_ds_name]"; else _devshell_unset $_ds_name; fi
    elif (( ${+_devshell_applied[$_ds_name]} )); then export "$_ds_name=$_devshell_applied[$_ds_name]"
    else unset $_ds_name; fi
  done
  _devshell_lifted=
}

_devshell_wrap_mise() {
  [[ ${functions[_mise_hook]:-_devshell_lift} != *_devshell_lift* ]] || return 0
  functions[_devshell_own_mise_hook]=$functions[_mise_hook]
  _mise_hook() {
    # After Ctrl-C in a cd, mise skips the next prompt.
    { _devshell_lift; _devshell_own_mise_hook "$@" } always { _devshell_lower }
  }
}
