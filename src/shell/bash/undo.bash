# shellcheck shell=bash
# Remembers what a project changes, and takes it back. zsh and fish have the same functions.
#
# The shell that enters keeps these for each of $_devshell_names, and exports none of them:
#   _devshell_original_NAME    the value before, if there was one; with _devshell_unexported_NAME, a shell variable
#   _devshell_applied_NAME     the value that we left, unless we removed it
#   _devshell_kind_NAME        "folders", "text" (with _devshell_separator_NAME), or "replaced" if it is no longer ours
# A child process rebuilds them from _DEVSHELL_UNDO, which src/host/undo.ts describes.
# _DEVSHELL_ROOT, _DEVSHELL_ID and _DEVSHELL_OWNER (hook, command or direnv) say whose environment it is.
#
# Locals start with _ds_, as they would hide a project's variable of the same name.
# shellcheck disable=SC2034,SC2154,SC2163,SC2086

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  _devshell_is_exported() { [[ ${!1+x} && ${!1@a} == *x* ]]; }
else
  # compgen goes through all variables, so it is not asked about one that we have set.
  _devshell_is_exported() {
    local _ds_applied=_devshell_applied_$1
    [[ ${!1+x} ]] && { [[ ${!_ds_applied+x} && ${!_ds_applied} == "${!1}" ]] || compgen -e -X "!$1" >/dev/null; }
  }
fi

# Splits $1 at the character $2 into the array _ds_entries.
_devshell_split() {
  local IFS=${2-:}
  # shellcheck disable=SC2206
  if [[ $- == *f* ]]; then _ds_entries=($1); else set -f; _ds_entries=($1); set +f; fi
}

# Adds to _ds_list, which starts and ends with a colon, the entries of $1 that neither it nor $2 has.
_devshell_gather() {
  local _ds_entry _ds_entries
  _devshell_split "$1"
  for _ds_entry in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
    [[ ! $_ds_entry || $_ds_list${2-}: == *":$_ds_entry:"* ]] || _ds_list+=$_ds_entry:
  done
}

# Arguments: "prefix" or "suffix", the folders to add, and the list. The result is _ds_list.
_devshell_join_folders() {
  _ds_list=:
  if [ "$1" = prefix ]; then _devshell_gather "$2:$3"; else _devshell_gather "$3:$2"; fi
  _ds_list=${_ds_list#:}
  _ds_list=${_ds_list%:}
}

# The result is _ds_sum. It goes in pieces, as bash is very slow at replacing in a long text.
_devshell_checksum() {
  local _ds_digits=1 _ds_piece _ds_at=0
  while _ds_piece=${1:_ds_at:64} && [[ $_ds_piece ]] && ((${#_ds_digits} < 513)); do
    _ds_piece=${_ds_piece//[![:ascii:]]/}
    _ds_digits+=${_ds_piece//[![:alnum:]]/@} _ds_at=$((_ds_at + 64))
  done
  _ds_sum=$((63#${_ds_digits:0:513} & 65535))
}

# Arguments: a name, a field and its value. Adds the word to _ds_words.
_devshell_word() {
  local _ds_text=$3
  if [[ $3 == *[%\ \\$'\n']* ]]; then
    _ds_text=${_ds_text//%/%25} _ds_text=${_ds_text// /%20} _ds_text=${_ds_text//$'\n'/%0A} _ds_text=${_ds_text//\\/%5C}
  fi
  _ds_words+=" $1:$2=$_ds_text"
}

# Arguments: a field of the private records, a name, and a value.
_devshell_store() {
  eval "_devshell_$1_$2=\$3"
}

# Arguments: a name, its kind of list, and a list of text's separator.
_devshell_mark() {
  eval "_devshell_kind_$1=\$2 _devshell_separator_$1=\${3-}"
}

_devshell_forget() {
  local IFS=' ' _ds_all=${_devshell_names-}
  unset -v ${_ds_all// / _devshell_applied_} _devshell_names _devshell_known
  for _ds_all in ${_devshell_detailed-}; do
    unset -v _devshell_{original,unexported,kind,separator}_$_ds_all
  done
  _devshell_detailed=
}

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

# Makes sure that this shell has the private records of the environment that it is in.
_devshell_read_record() {
  [ "${_devshell_known-}" != "${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" ] || return 0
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

# Arguments: id and owner. The caller sets _ds_root.
_devshell_begin() {
  [[ ! ${_devshell_names-} ]] || _devshell_forget
  _devshell_known="$_ds_root $2" _devshell_names='' _devshell_detailed=''
  export _DEVSHELL_ROOT="$_ds_root" _DEVSHELL_ID="$1" _DEVSHELL_OWNER="$2" _DEVSHELL_UNDO=
}
