# shellcheck shell=bash
# Applies an environment, with builtins alone. zsh and fish have the same functions. The caller sets _ds_root.
# Bash 3.2 makes one word of "${@:2}" unless IFS starts with a space, hence the local IFS.
# shellcheck disable=SC2034,SC2154,SC2163,SC2015

# Writes in place: truncating a file can make the file system flush it.
_devshell_touch() {
  printf x 2>/dev/null 1<>"$1" || :
}

# Puts the exported value of $1 in _ds_before, and "exported", "unexported" or nothing in _ds_had.
_devshell_look() {
  if _devshell_is_exported "$1"; then _ds_had=exported _ds_before=${!1}; else _ds_had=${!1+unexported} _ds_before=; fi
}

# Splits $1 at the character $2 into the array _ds_entries.
_devshell_split() {
  local IFS=${2-:}
  # shellcheck disable=SC2206
  if [[ $- == *f* ]]; then _ds_entries=($1); else set -f; _ds_entries=($1); set +f; fi
}

# Puts the colon list $1 into _ds_list, without empty or repeated entries.
_devshell_join_folders() {
  local _ds_entry _ds_entries
  _devshell_split "$1"
  _ds_list=:
  for _ds_entry in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
    [[ ! $_ds_entry || $_ds_list == *":$_ds_entry:"* ]] || _ds_list+=$_ds_entry:
  done
  _ds_list=${_ds_list#:}
  _ds_list=${_ds_list%:}
}

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  _devshell_attributes() { _ds_attributes=${!1+${!1@a}}; }
else
  # Asking costs a fork, so it is done only for a variable that holds a number.
  _devshell_attributes() {
    _ds_attributes=
    [[ ${!1-} && ${!1} != *[!0-9-]* ]] || return 0
    _ds_attributes=$(\declare -p "$1")
    _ds_attributes=${_ds_attributes#declare -} _ds_attributes=${_ds_attributes%% *}
  }
fi

# Fails if bash would not hold the text $2 in $1. It evaluates what a variable for numbers is given, commands included.
_devshell_accepts() {
  local _ds_attributes
  _devshell_attributes "$1"
  case $1 in
    UID | EUID | PPID) [[ ${!1-} ]] && ((BASH_VERSINFO[0] > 4)) || _ds_attributes+=r ;;
    SHELLOPTS | BASHOPTS | BASH_VERSINFO | BASHPID | BASH_SUBSHELL | GROUPS | FUNCNAME | DIRSTACK | PIPESTATUS) _ds_attributes+=r ;;
    RANDOM | SRANDOM | SECONDS | EPOCHSECONDS | EPOCHREALTIME | LINENO | HISTCMD) _ds_attributes+=r ;;
    OPTIND) _ds_attributes+=i ;;
    MAILCHECK) [[ $- != *i* ]] || _ds_attributes+=i ;;
    PROMPT_COMMAND) return 0 ;;
  esac
  [[ $_ds_attributes != *[raAi]* ]] || _devshell_fits_attributes "$@"
}

_devshell_fits_attributes() {
  local _ds_reason
  case $_ds_attributes in
    *[raA]*) [ "${2+=}${2-}" != "=${!1-}" ] || return 0; _ds_reason="does not let $1 be changed" ;;
    *i*) [[ $# == 2 && (! $2 || ${2#-} == *[!0-9]* || ${2#-} == 0?* || $2 == -) ]] || return 0; _ds_reason="takes only a number for $1" ;;
    *) return 0 ;;
  esac
  # The launcher hands such a value on by itself.
  if [[ ${_ds_launched-} && $# == 2 ]]; then _ds_refused+=("$1=$2"); else printf 'devshell: bash %s\n' "$_ds_reason" >&2; fi
  return 1
}

# Records the change and makes it. The arguments are those of _devshell_record.
_devshell_change() {
  _devshell_accepts "$1" ${3+"$3"} || return 0
  _devshell_record "$@"
  _devshell_put "$1" ${3+"$3"}
}

# Arguments: a name, a value, and its kind if that is known.
_devshell_set() {
  local _ds_had _ds_before
  # Without the hook in it, nothing would take the project back.
  if [[ $1 == PROMPT_COMMAND && ${_devshell_prompt_command-} && $2 != *_devshell_hook* ]]; then
    set -- "$1" "$_devshell_prompt_command"$'\n'"$2"
  fi
  _devshell_look "$1"
  _devshell_change "$1" "${3-}" "$2"
}

# Arguments: groups of a name, a value and "sum=N". Most variables are new, which takes little to record.
_devshell_set_all() {
  local _ds_kind
  while (($#)); do
    _ds_kind=_devshell_kind_$1
    if [[ ${!1+x}${!_ds_kind+x} || $1 == L[AC]* || " PROMPT_COMMAND FUNCNAME MAILCHECK " == *" $1 "* ]]; then
      _devshell_set "$1" "$2" "$3"
    else
      export "$1=$2"
      export -n "_devshell_applied_$1=$2"
      _devshell_names+=" $1" _devshell_words+=" $1:$3"
    fi
    shift 3
  done
}

# For ${SOURCE:-text}. Arguments: SOURCE, then the call that sets a variable to the text.
_devshell_default() {
  if [[ ${!1-} ]] && _devshell_is_exported "$1"; then _devshell_set "$3" "${!1}"; else "$2" "$3" "$4" "$5"; fi
}

_devshell_unset() {
  local _ds_had _ds_before
  if [[ $1 == PROMPT_COMMAND && ${_devshell_prompt_command-} ]]; then _devshell_set "$1" ''; return; fi
  _devshell_look "$1"
  _devshell_change "$1" ''
}

# Arguments: the exit code of a pipeline, then that of each of its commands. One that `head` cut short has not failed.
_devshell_pipeline_status() {
  local _ds_each
  [[ ${!#} == 0 ]] || return "$1"
  for _ds_each; do ((_ds_each == 0 || _ds_each == 141)) || return "$_ds_each"; done
}

# Has no arguments, so that "$1" in the user's text is empty. _ds_target names the variable that the text is for.
_devshell_run_code() {
  _devshell_seal
  _ds_running=$_ds_code
  # A locked vault in $(vault read … | jq) counts as a failure. `pipefail` would change what the user's text does.
  if [[ ${_ds_target-} && ${_ds_code#\"} == \$\([!\(]*\|* && $_ds_code != *'||'* ]]; then
    # shellcheck disable=SC2016
    _ds_code=${_ds_code%\)*}$'\n''_devshell_pipeline_status "$?" "${PIPESTATUS[@]}")'${_ds_code##*\)}
  fi
  eval "_ds_piece=$_ds_code"
  _ds_status=$? _ds_running=
  [[ $_ds_status != 0 && ${_ds_target-} ]] || return 0
  printf 'warning: a command in the value of %s failed with exit code %s\n' "$_ds_target" "$_ds_status" >&2
  printf '  help: fix the command, or end it with "|| true" if it may fail\n' >&2
}

# Puts the first line of the file that the variable $1 names in _ds_piece. Where there is none, the binary makes it.
_devshell_read_password() {
  _ds_piece=
  if [[ ${!1-} == /* && -f ${!1} && -r ${!1} ]]; then IFS= read -r _ds_piece <"${!1}"
  else _devshell_seal; _ds_piece=$("$DEVSHELL_DIR/.devshell/self" services password "$1"); fi || :
}

# Joins tokens into _ds_value. The first letter is the kind: text, variable, root, bash code (x), colour or menu.
# ${NAME:-word} and its kin are the operator, the name, and the number of tokens in the word. The operator <
# reads a service's password.
_devshell_expand() {
  local _ds_had _ds_before _ds_code _ds_piece _ds_status
  _ds_value=
  while (($#)); do
    case $1 in
      t*) _ds_value+=${1#t} ;;
      v*) _devshell_look "${1#v}"; _ds_value+=$_ds_before ;;
      r) _ds_value+=$_ds_root ;;
      c*) _ds_value+=${_ds_colour:+${1#c}} ;;
      m) _ds_value+=$_ds_menu ;;
      x*) _ds_code=${1#x} _ds_piece=; _devshell_run_code; _ds_value+=$_ds_piece ;;
      '<') _devshell_read_password "$2"; _ds_value+=$_ds_piece; shift 2 ;;
      *)
        _devshell_look "$2"
        case $1$_ds_had$_ds_before in
          :-exported?* | -exported*) _ds_value+=$_ds_before; shift "$3" ;;
          :-* | -* | :+exported?* | +exported*) ;;
          *) shift "$3" ;;
        esac
        shift 2
        ;;
    esac
    shift
  done
}

_devshell_eval() {
  local _ds_target=$1 _ds_value IFS=$' \t\n'
  _devshell_expand "${@:2}"
  _devshell_set "$1" "$_ds_value"
}

# Arguments: a name, "prefix" or "suffix", and a colon list of absolute folders.
_devshell_add_list() {
  local _ds_had _ds_before _ds_list
  _devshell_look "$1"
  if [ "$2" = prefix ]; then _devshell_join_folders "$3:$_ds_before"; else _devshell_join_folders "$_ds_before:$3"; fi
  [[ ! $_ds_list ]] || _devshell_change "$1" folders "$_ds_list"
}

_devshell_add_folders() {
  local _ds_target=$1 _ds_value _ds_entry _ds_entries _ds_base _ds_added='' IFS=$' \t\n'
  _devshell_expand "${@:3}"
  _devshell_split "$_ds_value"
  for _ds_entry in ${_ds_entries[@]+"${_ds_entries[@]}"}; do
    case $_ds_entry in
      '') continue ;;
      /*) ;;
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
    _ds_added+=${_ds_entry:+:$_ds_entry}
  done
  _devshell_add_list "$1" "$2" "${_ds_added#:}"
}

# Arguments: a name, "prefix" or "suffix", the separator, and tokens.
_devshell_add_text() {
  local _ds_target=$1 _ds_value _ds_had _ds_before _ds_kind=_devshell_kind_$1 _ds_applied=_devshell_applied_$1 IFS=$' \t\n'
  _devshell_expand "${@:4}"
  [[ $_ds_value ]] || return 0
  _devshell_look "$1"
  if [ "$2" = prefix ]; then _ds_value+=${_ds_before:+$3$_ds_before}; else _ds_value=${_ds_before:+$_ds_before$3}$_ds_value; fi
  # A value that we have set as a whole may be secret, so the record must not get it as a list.
  if [[ ${!_ds_applied+x} && ${!_ds_kind-} != text=* && ${!_ds_kind-} != folders ]]; then _ds_kind=; else _ds_kind=text=$3; fi
  _devshell_change "$1" "$_ds_kind" "$_ds_value"
}

# Removes those of the named variables that are set.
_devshell_drop() {
  local _ds_dropped
  for _ds_dropped; do [[ ! ${!_ds_dropped+x} ]] || _devshell_unset "$_ds_dropped"; done
}

# Another project's data folder, left here by `devshell export` or numtide/devshell, is not the user's choice.
_devshell_drop_inherited() {
  [ "${PRJ_DATA_DIR-}" != "${PRJ_ROOT-}/.data" ] || _devshell_unset PRJ_DATA_DIR
}

# Arguments: the first and the last stage whose dotenv files apply at this point.
_devshell_dotenv() {
  [[ ${_ds_dotenv-} ]] || return 0
  local _ds_first=$1 _ds_last=$2
  eval "$_ds_dotenv"
}

_devshell_skips_stage() {
  (($1 < _ds_first || $1 > _ds_last))
}

# Arguments: pairs of a width and the menu at that width, "--", then tokens.
_devshell_motd() {
  local _ds_value _ds_menu='' _ds_colour='' _ds_fits='' _ds_width=${_ds_columns:-${COLUMNS-}} IFS=$' \t\n'
  [[ ${DEVSHELL_NO_MOTD:-0} == 0 && ! ${_ds_no_motd-} ]] || return 0
  while [ "$1" != -- ]; do
    [[ $_ds_fits ]] || _ds_menu=$2
    [[ $_ds_width && $_ds_width != *[!0-9]* ]] && [ "$_ds_width" -lt "$1" ] || _ds_fits=1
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
