# shellcheck shell=bash
# Remembers what a project changes, for undo.bash to take back. zsh and fish have the same functions in their undo files.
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

# Arguments: a field of the private records, a name, and a value. `export -n` assigns faster than eval.
_devshell_store() {
  export -n "_devshell_$1_$2=$3"
}

# Arguments: a name, its kind of list, and a list of text's separator.
_devshell_mark() {
  export -n "_devshell_kind_$1=$2" "_devshell_separator_$1=${3-}"
}

_devshell_forget() {
  local IFS=' ' _ds_all=${_devshell_names-}
  unset -v ${_ds_all// / _devshell_applied_} _devshell_names _devshell_known
  for _ds_all in ${_devshell_detailed-}; do
    unset -v _devshell_{original,unexported,kind,separator}_$_ds_all
  done
  _devshell_detailed=
}

# Makes sure that this shell has the private records of the environment that it is in.
_devshell_read_record() {
  [ "${_devshell_known-}" = "${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" ] || _devshell_rebuild_record
}

# Arguments: id and owner. The caller sets _ds_root.
_devshell_begin() {
  [[ ! ${_devshell_names-} ]] || _devshell_forget
  _devshell_known="$_ds_root $2" _devshell_names='' _devshell_detailed=''
  export _DEVSHELL_ROOT="$_ds_root" _DEVSHELL_ID="$1" _DEVSHELL_OWNER="$2" _DEVSHELL_UNDO=
}
