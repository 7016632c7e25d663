# Keeps a project's values on top of mise's; src/shell/bash/mise.bash says how.

_devshell_lift() {
  local _ds_name
  [[ ${_devshell_lifted_from-} == "${_DEVSHELL_ID-}" ]] || _devshell_lifted= _devshell_lifted_from=${_DEVSHELL_ID-}
  _devshell_has_notes || return 0
  for _ds_name in ${_devshell_names:#(MISE_*|PATH)}; do
    [[ ${_devshell_kind[$_ds_name]-} != (folders|text=*) && -z ${_devshell_unexported[$_ds_name]-} && ${(tP)_ds_name} == (|scalar-export) ]] || continue
    [[ ${(P)+_ds_name}${(P)_ds_name-} == "${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-}" ]] || continue
    _devshell_lifted+=" $_ds_name"
    if (( ${+_devshell_original[$_ds_name]} )); then export "$_ds_name=$_devshell_original[$_ds_name]"; else unset $_ds_name; fi
  done
}

_devshell_adopt_original() {
  _devshell_kind[$1]=${_devshell_kind[$1]-}
  unset "_devshell_original[$1]" "_devshell_unexported[$1]"
  (( ! ${(P)+1} )) || _devshell_original[$1]=${(P)1}
}

_devshell_lower() {
  local _ds_name _ds_adopted
  for _ds_name in ${(s: :)_devshell_lifted-}; do
    [[ ${(P)+_ds_name}${(P)_ds_name-} == "${+_devshell_original[$_ds_name]}${_devshell_original[$_ds_name]-}" ]] ||
      { _devshell_adopt_original $_ds_name; _ds_adopted=1 }
    if (( ${+_devshell_applied[$_ds_name]} )); then export "$_ds_name=$_devshell_applied[$_ds_name]"; else unset $_ds_name; fi
  done
  _devshell_lifted=
  [[ -z $_ds_adopted ]] || _devshell_seal
}

_devshell_wrap_mise() {
  [[ ${functions[_mise_hook]:-_devshell_lift} != *_devshell_lift* ]] || return 0
  functions[_devshell_own_mise_hook]=$functions[_mise_hook]
  _mise_hook() {
    # After Ctrl-C in a cd, mise skips the next prompt.
    { _devshell_lift; _devshell_own_mise_hook "$@" } always { _devshell_lower }
  }
}
