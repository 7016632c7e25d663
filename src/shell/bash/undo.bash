# shellcheck shell=bash
# Takes back what a project changed, by the records that record.bash describes. zsh and fish have the same functions.
# shellcheck disable=SC2034,SC2154,SC2163,SC2086

# Arguments: a name and a checksum. Finds our value again: the variable's own, or one folder in it.
_devshell_recognise() {
  local _ds_entry _ds_entries=() _ds_sum
  unset -v "_devshell_applied_$1" "_devshell_kind_$1"
  [ "$2" != unset ] || return 0
  if [[ ${!1+x} ]]; then
    [[ $1:${!1} != *PATH:*:* && $1:${!1} != *_DIRS:*:* ]] || _devshell_split "${!1}"
    for _ds_entry in "${!1}" ${_ds_entries[@]+"${_ds_entries[@]}"}; do
      _devshell_checksum "$_ds_entry"
      [ "$_ds_sum" != "$2" ] || { _devshell_store applied "$1" "$_ds_entry"; return; }
    done
  fi
  _devshell_mark "$1" replaced
}

# Arguments: the name, field and value of one word of the record.
_devshell_replay() {
  local _ds_applied=_devshell_applied_$1 _ds_kind=_devshell_kind_$1 _ds_list
  case $2 in
    original) _devshell_store original "$1" "$3"; _devshell_store applied "$1" "$3" ;;
    sum) _devshell_recognise "$1" "$3" ;;
    separator) _devshell_mark "$1" text "$3" ;;
    head | tail)
      if [ "$2" = head ]; then _ds_list=$3${!_ds_applied-}; else _ds_list=${!_ds_applied-}$3; fi
      _devshell_store applied "$1" "$_ds_list"
      [[ ${!_ds_kind-} ]] || _devshell_mark "$1" folders
      ;;
    prefix | suffix)
      _devshell_join_folders "$2" "$3" "${!_ds_applied-}"
      _devshell_store applied "$1" "$_ds_list"
      _devshell_mark "$1" folders
      ;;
  esac
}

# For a shell that the first release entered: it exported "=value", "~value" (not exported) or "-" for each state.
_devshell_read_old_records() {
  local IFS=' ' _ds_name _ds_old _ds_new _ds_kind
  for _ds_name in $_DEVSHELL_VARS; do
    _ds_old=_DEVSHELL_${_ds_name}_OLD _ds_new=_DEVSHELL_${_ds_name}_NEW _ds_kind=_DEVSHELL_${_ds_name}_SEP
    _ds_old=${!_ds_old:--} _ds_new=${!_ds_new:--} _ds_kind=${!_ds_kind-}
    _devshell_names+=" $_ds_name"
    [ "$_ds_old" = - ] || _devshell_store original "$_ds_name" "${_ds_old#?}"
    [[ $_ds_old != '~'* ]] || _devshell_store unexported "$_ds_name" 1
    [ "$_ds_new" = - ] || _devshell_store applied "$_ds_name" "${_ds_new#?}"
    case $_ds_kind in folders) _devshell_mark "$_ds_name" folders ;; =*) _devshell_mark "$_ds_name" text "${_ds_kind#=}" ;; esac
  done
}

_devshell_rebuild_record() {
  local _ds_entries _ds_word _ds_name _ds_value
  _devshell_forget
  _devshell_known="${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" _devshell_names=
  _devshell_split "${_DEVSHELL_UNDO-}" ' '
  for _ds_word in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
    _ds_name=${_ds_word%%:*} _ds_value=${_ds_word#*=} _ds_word=${_ds_word%%=*}
    [[ $_ds_name == [[:alpha:]_]* && $_ds_name != *[![:alnum:]_]* ]] || continue
    [[ $_ds_value != *%* ]] || printf -v _ds_value %b "${_ds_value//%/\\x}"
    [[ "$_devshell_names " == *" $_ds_name "* ]] || _devshell_names+=" $_ds_name"
    _devshell_replay "$_ds_name" "${_ds_word#*:}" "$_ds_value"
  done
  [[ ! ${_DEVSHELL_VARS-} ]] || _devshell_read_old_records
  _devshell_detailed=$_devshell_names
}

# Arguments: a name, what we made of it, folders that stay in any case, and its original value if it had one.
_devshell_subtract_folders() {
  local _ds_list=: _ds_entry _ds_entries
  _devshell_split "${!1}:"
  for _ds_entry in "${_ds_entries[@]}"; do
    [[ :$2: == *":$_ds_entry:"* && :${4-}:${3:+$3:} != *":$_ds_entry:"* ]] || _ds_list+=$_ds_entry:
  done
  _devshell_gather "${4-}" "$2"
  _ds_list=${_ds_list#:}
  if [[ $_ds_list || ${4+x} ]]; then export "$1=${_ds_list%:}"; else unset -v "$1"; fi
}

# Arguments: a name, what we made of it, the separator, and its original value.
_devshell_subtract_text() {
  local _ds_ours=$2 _ds_now=${!1}
  if [[ $4 ]]; then :
  elif [[ $_ds_now == *"$2$3"* ]]; then _ds_ours+=$3
  else _ds_ours=$3$2; fi
  [[ $_ds_now != *"$_ds_ours"* ]] || export "$1=${_ds_now%%"$_ds_ours"*}$4${_ds_now#*"$_ds_ours"}"
}

# For a variable that the user has changed since: their change stays, less our part of a list.
_devshell_subtract() {
  local _ds_kind=_devshell_kind_$1 _ds_separator=_devshell_separator_$1 _ds_unexported=_devshell_unexported_$1
  [[ ${!1+x} && ${!_ds_applied+x} ]] || return 0
  [[ ! ${_ds_leaving-} ]] || _devshell_note_changed "$1"
  [[ ! ${!_ds_unexported-} ]] || _devshell_store original "$1" ''
  case ${!_ds_kind-}:$1 in
    text:*) _devshell_subtract_text "$1" "${!_ds_applied}" "${!_ds_separator}" "${!_ds_original-}" ;;
    folders:* | *PATH | *_DIRS) _devshell_subtract_folders "$1" "${!_ds_applied}" '' ${!_ds_original+"${!_ds_original}"} ;;
  esac
}

_devshell_restore() {
  local _ds_kind=_devshell_kind_$1 _ds_unexported=_devshell_unexported_$1
  [ "${!_ds_kind-}" != replaced ] || return 0
  # Assigning even the same value fails for a variable that is read-only.
  [ "${!1+=}${!1-}" = "=${!_ds_original}" ] || export "$1=${!_ds_original}"
  [[ ! ${!_ds_unexported-} ]] || export -n "$1"
}

_devshell_unload() {
  local IFS=' ' _ds_name _ds_applied _ds_original _ds_added=''
  _devshell_read_record
  for _ds_name in $_devshell_names; do
    _ds_applied=_devshell_applied_$_ds_name _ds_original=_devshell_original_$_ds_name
    if [ "${!_ds_name+=}${!_ds_name-}" != "${!_ds_applied+=}${!_ds_applied-}" ]; then _devshell_subtract "$_ds_name"
    elif [[ ${!_ds_original+x} ]]; then _devshell_restore "$_ds_name"
    else _ds_added+=" $_ds_name"; fi
  done
  for _ds_name in ${_DEVSHELL_VARS-}; do unset -v _DEVSHELL_${_ds_name}_{OLD,NEW,SEP}; done
  unset -v $_ds_added _DEVSHELL_{UNDO,ROOT,ID,OWNER,VARS}
  _devshell_forget
}
