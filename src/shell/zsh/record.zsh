# Remembers what a project changes. src/shell/bash/record.bash describes the functions and the notes, which are
# associative arrays here.

typeset -gA _devshell_original _devshell_unexported _devshell_applied _devshell_kind
typeset -ga _devshell_names

_devshell_checksum() {
  local _ds_digit _ds_digits=${1//[^[:ascii:]]}
  _ds_sum=1
  for _ds_digit in ${(s::)${_ds_digits[1,512]//[^[:alnum:]]/\[}}; do
    (( _ds_digit = #_ds_digit, _ds_sum = (_ds_sum * 63 + _ds_digit - 48 + 19 * (_ds_digit > 64) - 58 * (_ds_digit > 96)) % 65536, 1 ))
  done
}

_devshell_word() {
  local _ds_text=$3
  [[ $3 != *[%\ \\$'\n']* ]] || _ds_text=${${${${3//\%/%25}// /%20}//$'\n'/%0A}//\\/%5C}
  _ds_words+=" $1:$2=$_ds_text"
}

_devshell_has_notes() {
  [[ ${_devshell_known-} == "${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" ]]
}

_devshell_seal() {
  local _ds_name _ds_kind _ds_ours _ds_sum _ds_words=$_devshell_words
  for _ds_name _ds_kind in "${(@kv)_devshell_kind}"; do
    _ds_ours=${_devshell_applied[$_ds_name]-}
    if [[ ${+_devshell_original[$_ds_name]}${+_devshell_unexported[$_ds_name]} == 10 ]]; then
      [[ $_ds_kind == unset= || $_ds_ours != "$_devshell_original[$_ds_name]" ]] || { _ds_words+=" ${_ds_name}:kept="; continue }
      _devshell_word $_ds_name original "$_devshell_original[$_ds_name]"
    fi
    [[ -n $_ds_kind || $_ds_name != (*PATH|*_DIRS) || $_ds_ours != *:* ]] || _ds_kind=folders
    case $_ds_kind in
      '') _devshell_checksum "$_ds_ours"; _ds_words+=" ${_ds_name}:sum=$_ds_sum" ;;
      folders) _devshell_word $_ds_name folders "$_ds_ours" ;;
      text=*) _devshell_word $_ds_name text "$_ds_ours"; _devshell_word $_ds_name separator "${_ds_kind#text=}" ;;
      *) _ds_words+=" ${_ds_name}:$_ds_kind" ;;
    esac
  done
  _DEVSHELL_UNDO=$_ds_words
}

_devshell_forget() {
  _devshell_original=() _devshell_unexported=() _devshell_applied=() _devshell_kind=()
  _devshell_names=() _devshell_known= _devshell_words=
}

_devshell_begin() {
  (( ! $#_devshell_names )) || _devshell_forget
  _devshell_known="$_ds_root $2"
  export _DEVSHELL_ROOT=$_ds_root _DEVSHELL_ID=$1 _DEVSHELL_OWNER=$2 _DEVSHELL_UNDO=
}
