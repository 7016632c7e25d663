# shellcheck shell=bash
# Remembers what a project changes. zsh and fish have the same functions.
#
# The shell that enters keeps these notes for each of $_devshell_names, and exports none of them:
#   _devshell_applied_NAME     the value that we left, unless we removed it
# Most variables are new, and their checksums come from the binary. They need only a word in $_devshell_words.
# The others are listed in $_devshell_detailed, and have:
#   _devshell_original_NAME    the value before, if there was one; with _devshell_unexported_NAME, a shell variable
#   _devshell_kind_NAME        "sum=N", "folders", "text=SEPARATOR", "unset=", or nothing while that is not worked out
# From those notes _devshell_seal writes _DEVSHELL_UNDO for child processes; src/host/undo.ts describes it.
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

# The result is _ds_sum. It goes in pieces, as bash is very slow at replacing in a long text.
_devshell_checksum() {
  local _ds_digits=1 _ds_piece _ds_at=0
  while _ds_piece=${1:_ds_at:64} && [[ $_ds_piece ]] && ((${#_ds_digits} < 513)); do
    _ds_piece=${_ds_piece//[![:ascii:]]/}
    _ds_digits+=${_ds_piece//[![:alnum:]]/@} _ds_at=$((_ds_at + 64))
  done
  _ds_sum=$((63#${_ds_digits:0:513} & 65535))
}

# Arguments: a field of the notes, a name, and a value. `export -n` assigns faster than eval.
_devshell_store() {
  export -n "_devshell_$1_$2=$3"
}

# Arguments: a name, its kind, and its value unless it is removed. Reads the result of _devshell_look.
_devshell_record() {
  local _ds_kind=_devshell_kind_$1 _ds_applied=_devshell_applied_$1
  [[ ${!_ds_kind+x} ]] || _devshell_detailed+=" $1"
  if [[ ! ${!_ds_kind+x}${!_ds_applied+x} ]]; then
    _devshell_names+=" $1"
    case $_ds_had in
      exported) _devshell_store original "$1" "$_ds_before" ;;
      unexported) _devshell_store original "$1" "${!1}"; _devshell_store unexported "$1" 1 ;;
    esac
  fi
  if (($# > 2)); then export -n "$_ds_kind=$2" "$_ds_applied=$3"; else export -n "$_ds_kind=unset="; unset -v "$_ds_applied"; fi
}

# Arguments: a name, a field and its value. Adds the word to _ds_words.
_devshell_word() {
  local _ds_text=$3
  if [[ $3 == *[%\ \\$'\n']* ]]; then
    _ds_text=${_ds_text//%/%25} _ds_text=${_ds_text// /%20} _ds_text=${_ds_text//$'\n'/%0A} _ds_text=${_ds_text//\\/%5C}
  fi
  _ds_words+=" $1:$2=$_ds_text"
}

_devshell_describe() {
  local _ds_kind=_devshell_kind_$1 _ds_applied=_devshell_applied_$1 _ds_original=_devshell_original_$1 _ds_unexported=_devshell_unexported_$1 _ds_sum
  if [[ ${!_ds_original+x} && ! ${!_ds_unexported-} ]]; then
    [ "${!_ds_applied+=}${!_ds_applied-}" != "=${!_ds_original}" ] || { _ds_words+=" $1:kept="; return; }
    _devshell_word "$1" original "${!_ds_original}"
  fi
  if [[ ${!_ds_kind} ]]; then :
  elif [[ ($1 == *PATH || $1 == *_DIRS) && ${!_ds_applied} == *:* ]]; then export -n "$_ds_kind=folders"
  else _devshell_checksum "${!_ds_applied}"; export -n "$_ds_kind=sum=$_ds_sum"; fi
  case ${!_ds_kind} in
    folders) _devshell_word "$1" folders "${!_ds_applied}" ;;
    text=*) _devshell_word "$1" text "${!_ds_applied}"; _devshell_word "$1" separator "${!_ds_kind#text=}" ;;
    *) _ds_words+=" $1:${!_ds_kind}" ;;
  esac
}

# Succeeds in the shell that entered, and not in its children.
_devshell_has_notes() {
  [ "${_devshell_known-}" = "${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" ]
}

# Comes after the last change, and before any program starts.
_devshell_seal() {
  local IFS=' ' _ds_name _ds_words=${_devshell_words-}
  _devshell_has_notes || return 0
  for _ds_name in $_devshell_detailed; do _devshell_describe "$_ds_name"; done
  _DEVSHELL_UNDO=$_ds_words
}

_devshell_forget() {
  local IFS=' ' _ds_name
  for _ds_name in ${_devshell_detailed-}; do unset -v _devshell_{original,unexported,kind}_$_ds_name; done
  set -- ${_devshell_names-} _
  unset -v "${@/#/_devshell_applied_}" _devshell_{names,detailed,words,known}
}

# Arguments: id and owner. The caller sets _ds_root.
_devshell_begin() {
  [[ ! ${_devshell_names-} ]] || _devshell_forget
  _devshell_known="$_ds_root $2" _devshell_names='' _devshell_detailed='' _devshell_words=''
  export _DEVSHELL_ROOT="$_ds_root" _DEVSHELL_ID="$1" _DEVSHELL_OWNER="$2" _DEVSHELL_UNDO=
}
