# shellcheck shell=bash
# Applies an environment and takes it back, with builtins alone. zsh and fish have the same functions.
#
# What is needed to undo is exported, so that a child shell of any kind, and the binary, can read it:
#   _DEVSHELL_VARS        the names that were changed
#   _DEVSHELL_<NAME>_OLD  the state before: "=value" if exported, "~value" if not, "-" if unset
#   _DEVSHELL_<NAME>_NEW  the state that we left
#   _DEVSHELL_<NAME>_SEP  "folders" for a colon list, "=separator" for a list of text
#   _DEVSHELL_ROOT, _DEVSHELL_ID and _DEVSHELL_OWNER (hook, command or direnv) say whose environment it is.
#
# Locals start with _ds_, as they would hide a project's variable of the same name. The caller sets _ds_root.
# Bash 3.2 makes one word of "${@:2}" unless IFS starts with a space, hence the local IFS.
# shellcheck disable=SC2034,SC2154,SC2163

# The state of variable $1, in _ds_state.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  _devshell_get() {
    if [[ ! ${!1+x} ]]; then _ds_state=-
    elif [[ ${!1@a} == *x* ]]; then _ds_state="=${!1}"
    else _ds_state="~${!1}"; fi
  }
else
  _devshell_get() {
    local _ds_record=_DEVSHELL_$1_NEW
    if [[ ! ${!1+x} ]]; then _ds_state=-
    # compgen goes through all variables, so it is not asked about one that is as we left it.
    elif [ "${!_ds_record-}" = "=${!1}" ] || compgen -e -X "!$1" >/dev/null; then _ds_state="=${!1}"
    else _ds_state="~${!1}"; fi
  }
fi

# The exported value of $1, or nothing, in _ds_current.
_devshell_get_value() {
  local _ds_state
  _devshell_get "$1"
  case $_ds_state in =*) _ds_current=${_ds_state#=} ;; *) _ds_current= ;; esac
}

_devshell_remember() {
  local _ds_state=_DEVSHELL_$1_OLD
  [[ ${!_ds_state-} ]] && return
  _devshell_get "$1"
  export "_DEVSHELL_$1_OLD=$_ds_state" "_DEVSHELL_VARS=${_DEVSHELL_VARS-} $1"
}

_devshell_set() {
  case $1 in
    UID | EUID | PPID | SHELLOPTS | BASHOPTS | BASH_VERSINFO | LANG | LC_* | PROMPT_COMMAND) _devshell_set_special "$@" ;;
    *)
      local _ds_record=_DEVSHELL_$1_OLD
      # Most variables are new. For those this saves two calls, which is felt on every cd.
      if [[ ${!1+x}${!_ds_record-} ]]; then _devshell_remember "$1"
      else export "$_ds_record=-" "_DEVSHELL_VARS=${_DEVSHELL_VARS-} $1"; fi
      export "_DEVSHELL_$1_NEW==$2" "$1=$2"
      ;;
  esac
}

_devshell_set_special() {
  # Without the hook in it, nothing would take the project back.
  [[ $1 != PROMPT_COMMAND || ! ${_devshell_prompt_command-} || $2 == *_devshell_hook* ]] ||
    set -- "$1" "$_devshell_prompt_command"$'\n'"$2"
  _devshell_remember "$1"
  export "_DEVSHELL_$1_NEW==$2"
  case $1 in
    # A locale is for the project's programs; this bash need not have it.
    LANG | LC_* | PROMPT_COMMAND) export "$1=$2" 2>/dev/null ;;
    *) if [ "${!1-}" = "$2" ]; then export "$1"; else printf 'devshell: bash does not let %s be changed\n' "$1" >&2; fi ;;
  esac
}

_devshell_unset() {
  if [[ $1 == PROMPT_COMMAND && ${_devshell_prompt_command-} ]]; then _devshell_set "$1" ''; return; fi
  _devshell_remember "$1"
  export "_DEVSHELL_$1_NEW=-"
  unset -v "$1"
}

_devshell_mark() {
  export "_DEVSHELL_$1_SEP=$2"
}

# Has no arguments, so that "$1" in the user's text is empty.
_devshell_run_code() {
  _ds_running=$_ds_code
  eval "_ds_piece=$_ds_code"
  _ds_running=
}

# Joins tokens into _ds_value. The first letter is the kind: text, variable, root, bash code (x), colour or menu.
# ${NAME:-word} and its kin are the operator, the name, and the number of tokens in the word.
_devshell_expand() {
  local _ds_state _ds_current _ds_code _ds_piece
  _ds_value=
  while (($#)); do
    case $1 in
      t*) _ds_value+=${1#t} ;;
      v*) _devshell_get_value "${1#v}"; _ds_value+=$_ds_current ;;
      r) _ds_value+=$_ds_root ;;
      c*) _ds_value+=${_ds_colour:+${1#c}} ;;
      m) _ds_value+=$_ds_menu ;;
      x*) _ds_code=${1#x} _ds_piece=; _devshell_run_code; _ds_value+=$_ds_piece ;;
      *)
        _devshell_get "$2"
        case $1$_ds_state in
          :-=?* | -=*) _ds_value+=${_ds_state#=}; shift "$3" ;;
          :-* | -* | :+=?* | +=*) ;;
          *) shift "$3" ;;
        esac
        shift 2
        ;;
    esac
    shift
  done
}

_devshell_eval() {
  local _ds_value IFS=$' \t\n'
  _devshell_expand "${@:2}"
  _devshell_set "$1" "$_ds_value"
}

# Splits the colon list $1 into the array _ds_entries.
_devshell_split() {
  local IFS=:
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

_devshell_add_folders() {
  local _ds_value _ds_current _ds_entry _ds_entries _ds_base _ds_added='' _ds_list=: IFS=$' \t\n'
  _devshell_expand "${@:3}"
  _devshell_split "$_ds_value"
  for _ds_entry in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
    case $_ds_entry in
      '' | /*) ;;
      *)
        _ds_base=${_ds_root%/} _ds_entry+=/
        while [[ $_ds_entry == ./* || $_ds_entry == ../* ]]; do
          [[ $_ds_entry == ./* ]] || _ds_base=${_ds_base%/*}
          _ds_entry=${_ds_entry#*/}
        done
        _ds_entry=$_ds_base/$_ds_entry
        _ds_entry=${_ds_entry%/}
        ;;
    esac
    _ds_added+=$_ds_entry:
  done
  _devshell_get_value "$1"
  if [ "$2" = prefix ]; then _devshell_gather "$_ds_added$_ds_current"; else _devshell_gather "$_ds_current:$_ds_added"; fi
  [ "$_ds_list" = : ] && return
  _ds_list=${_ds_list#:}
  _devshell_set "$1" "${_ds_list%:}"
  _devshell_mark "$1" folders
}

_devshell_add_text() {
  local _ds_value _ds_current IFS=$' \t\n'
  _devshell_expand "${@:4}"
  [[ $_ds_value ]] || return 0
  _devshell_get_value "$1"
  if [ "$2" = prefix ]; then _ds_value+=${_ds_current:+$3$_ds_current}; else _ds_value=${_ds_current:+$_ds_current$3}$_ds_value; fi
  _devshell_set "$1" "$_ds_value"
  _devshell_mark "$1" "=$3"
}

# Arguments: id and owner.
_devshell_begin() {
  export _DEVSHELL_ROOT="$_ds_root" _DEVSHELL_ID="$1" _DEVSHELL_OWNER="$2"
}

# Another project's data folder, left here by `devshell export` or numtide/devshell, is not the user's choice.
_devshell_drop_inherited() {
  [ "${PRJ_DATA_DIR-}" != "${PRJ_ROOT-}/.data" ] || _devshell_unset PRJ_DATA_DIR
}

# Arguments: pairs of a width and the menu at that width, "--", then tokens.
_devshell_motd() {
  local _ds_value _ds_menu='' _ds_colour='' _ds_fits='' IFS=$' \t\n'
  [[ ${DEVSHELL_NO_MOTD:-0} == 0 && ! ${_ds_no_motd-} ]] || return 0
  while [ "$1" != -- ]; do
    [[ $_ds_fits ]] || _ds_menu=$2
    [ "${_ds_columns:-${COLUMNS:-$1}}" -lt "$1" ] || _ds_fits=1
    shift 2
  done
  case ${FORCE_COLOR-} in
    0) ;;
    '') [[ ${NO_COLOR-} || ${TERM-} == dumb || ! -t 2 ]] || _ds_colour=1 ;;
    *) _ds_colour=1 ;;
  esac
  _devshell_expand "${@:2}"
  printf %s "$_ds_value" >&2 || :
}

# Takes our part out of the list $1, which the user has changed since. Reads the three states of _devshell_unload.
_devshell_subtract() {
  local _ds_kind=_DEVSHELL_$1_SEP _ds_list=: _ds_entry _ds_entries _ds_before='' _ds_ours=${_ds_new#=} _ds_now=${_ds_state#=}
  [[ $_ds_old != =* ]] || _ds_before=${_ds_old#=}
  case ${!_ds_kind-}:$1 in
    =*)
      _ds_kind=${!_ds_kind#=}
      if [[ $_ds_before ]]; then :
      elif [[ $_ds_now == *"$_ds_ours$_ds_kind"* ]]; then _ds_ours+=$_ds_kind
      else _ds_ours=$_ds_kind$_ds_ours; fi
      [[ $_ds_now != *"$_ds_ours"* ]] || export "$1=${_ds_now%%"$_ds_ours"*}$_ds_before${_ds_now#*"$_ds_ours"}"
      ;;
    folders:* | *PATH | *_DIRS)
      _devshell_split "$_ds_now:"
      for _ds_entry in "${_ds_entries[@]}"; do
        [[ :$_ds_ours: == *":$_ds_entry:"* && :$_ds_before: != *":$_ds_entry:"* ]] || _ds_list+=$_ds_entry:
      done
      _devshell_gather "$_ds_before" "$_ds_ours"
      _ds_list=${_ds_list#:}
      if [[ $_ds_list || $_ds_old != - ]]; then export "$1=${_ds_list%:}"; else unset -v "$1"; fi
      ;;
  esac
}

_devshell_unload() {
  local IFS=' ' _ds_name _ds_old _ds_new _ds_state
  for _ds_name in ${_DEVSHELL_VARS-}; do
    _ds_old=_DEVSHELL_${_ds_name}_OLD _ds_new=_DEVSHELL_${_ds_name}_NEW
    _ds_old=${!_ds_old:--} _ds_new=${!_ds_new-}
    _devshell_get "$_ds_name"
    if [ "$_ds_state" != "$_ds_new" ]; then
      [[ $_ds_state != =* || $_ds_new != =* ]] || _devshell_subtract "$_ds_name"
    elif [ "$_ds_old" = - ]; then
      unset -v "$_ds_name"
    else
      # Assigning even the same value fails for a variable that bash reserves.
      [ "=${_ds_old#?}" = "$_ds_state" ] || export "$_ds_name=${_ds_old#?}"
      [[ $_ds_old == =* ]] || export -n "$_ds_name"
    fi
    unset -v "_DEVSHELL_${_ds_name}_OLD" "_DEVSHELL_${_ds_name}_NEW" "_DEVSHELL_${_ds_name}_SEP"
  done
  unset -v _DEVSHELL_VARS _DEVSHELL_ROOT _DEVSHELL_ID _DEVSHELL_OWNER
}
