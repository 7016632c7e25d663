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

# Succeeds if the record has only a checksum of what $1 holds, so that no later word can build on it.
_devshell_is_summed() {
  local _ds_kind=_devshell_kind_$1
  [[ $_ds_had == exported && ! ${!_ds_kind-} && ${_DEVSHELL_UNDO-} == *" $1:"* ]]
}

# Adds to _ds_words what stands for giving $1 the value $2. Reads the result of _devshell_look.
_devshell_describe() {
  local _ds_sum
  _ds_new_kind=
  if [[ $2 != *:* || ($1 != *PATH && $1 != *_DIRS) ]]; then
    _devshell_checksum "$2"
    _ds_words+=" $1:sum=$_ds_sum"
    return
  fi
  _ds_new_kind=folders
  if [[ $_ds_before && $2 == *"$_ds_before"* ]] && ! _devshell_is_summed "$1"; then
    _devshell_word "$1" head "${2%%"$_ds_before"*}"
    _devshell_word "$1" tail "${2#*"$_ds_before"}"
  else
    _ds_words+=" $1:sum=unset"
    _devshell_word "$1" head "$2"
  fi
}

# Records that $1 gets the value $2, or none. Reads _ds_words, _ds_new_kind and the result of _devshell_look.
_devshell_record() {
  local _ds_change=$_ds_words _ds_words=''
  if [[ "$_devshell_names " != *" $1 "* ]]; then
    _devshell_names+=" $1"
    case $_ds_had in
      exported) _devshell_store original "$1" "$_ds_before" ;;
      unexported) _devshell_store original "$1" "${!1}"; _devshell_store unexported "$1" 1 ;;
    esac
  fi
  [[ "$_devshell_detailed " == *" $1 "* ]] || _devshell_detailed+=" $1"
  if (($# > 1)); then _devshell_store applied "$1" "$2"; else unset -v "_devshell_applied_$1"; fi
  _devshell_mark "$1" "$_ds_new_kind" "${_ds_separator-}"
  if [[ $_ds_had == exported && ${_DEVSHELL_UNDO-} != *" $1:"* ]]; then
    # There is nothing to undo, and the record would hold a second copy of the value.
    [ "${2+=}${2-}" != "=$_ds_before" ] || return 0
    _devshell_word "$1" original "$_ds_before"
  fi
  export "_DEVSHELL_UNDO=${_DEVSHELL_UNDO-}$_ds_words$_ds_change"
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

# Records the change and makes it. Reads what _devshell_record does.
_devshell_change() {
  _devshell_accepts "$@" || return 0
  _devshell_record "$@"
  if (($# == 1)); then unset -v "$1"
  elif [ "${!1+=}${!1-}" = "=$2" ]; then export "$1"
  # A locale is for the project's programs; this bash need not have it.
  elif [[ $1 == LANG || $1 == LC_* ]]; then export "$1=$2" 2>/dev/null
  else export "$1=$2"; fi
}

# Arguments: a name, a value, and the words for the record if they are known.
_devshell_set() {
  local _ds_had _ds_before _ds_words=${3-} _ds_new_kind='' _ds_separator=''
  # Without the hook in it, nothing would take the project back.
  if [[ $1 == PROMPT_COMMAND && ${_devshell_prompt_command-} && $2 != *_devshell_hook* ]]; then
    set -- "$1" "$_devshell_prompt_command"$'\n'"$2"
    _ds_words=
  fi
  _devshell_read_record
  _devshell_look "$1"
  [[ $_ds_words ]] || _devshell_describe "$1" "$2"
  _devshell_change "$1" "$2"
}

# Arguments: those of _devshell_set, for any number of variables. Most are new, which takes little to record.
_devshell_set_all() {
  local _ds_all=''
  while (($#)); do
    if [[ ${!1+x} || ! $3 || $1 == L[AC]* || " PROMPT_COMMAND FUNCNAME MAILCHECK$_devshell_names " == *" $1 "* ]]; then
      _DEVSHELL_UNDO+=$_ds_all _ds_all=
      _devshell_set "$1" "$2" "$3"
    else
      export "$1=$2"
      export -n "_devshell_applied_$1=$2"
      _devshell_names+=" $1" _ds_all+=$3
    fi
    shift 3
  done
  _DEVSHELL_UNDO+=$_ds_all
}

# For ${SOURCE:-text}. Arguments: SOURCE, then those of _devshell_set for the text.
_devshell_default() {
  if [[ ${!1-} ]] && _devshell_is_exported "$1"; then _devshell_set "$2" "${!1}"; else _devshell_set_all "$2" "$3" "$4"; fi
}

_devshell_unset() {
  local _ds_had _ds_before _ds_words=" $1:sum=unset" _ds_new_kind='' _ds_separator=''
  if [[ $1 == PROMPT_COMMAND && ${_devshell_prompt_command-} ]]; then _devshell_set "$1" ''; return; fi
  _devshell_read_record
  _devshell_look "$1"
  _devshell_change "$1"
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
  local _ds_had _ds_before _ds_code _ds_piece
  _ds_value=
  while (($#)); do
    case $1 in
      t*) _ds_value+=${1#t} ;;
      v*) _devshell_look "${1#v}"; _ds_value+=$_ds_before ;;
      r) _ds_value+=$_ds_root ;;
      c*) _ds_value+=${_ds_colour:+${1#c}} ;;
      m) _ds_value+=$_ds_menu ;;
      x*) _ds_code=${1#x} _ds_piece=; _devshell_run_code; _ds_value+=$_ds_piece ;;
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
  local _ds_value _ds_sum='' IFS=$' \t\n'
  _devshell_expand "${@:2}"
  # What is recorded of a list depends on its earlier value.
  [[ $1 == *PATH || $1 == *_DIRS ]] || _devshell_checksum "$_ds_value"
  _devshell_set_all "$1" "$_ds_value" "${_ds_sum:+ $1:sum=$_ds_sum}"
}

# Arguments: a name, "prefix" or "suffix", and a colon list of absolute folders.
_devshell_add_list() {
  local _ds_had _ds_before _ds_list _ds_words='' _ds_new_kind=folders _ds_separator=''
  _devshell_look "$1"
  _devshell_join_folders "$2" "$3" "$_ds_before"
  [[ $_ds_list ]] || return 0
  if _devshell_is_summed "$1"; then
    _ds_words=" $1:sum=unset"
    set -- "$1" prefix "$_ds_list"
  fi
  _devshell_word "$@"
  _devshell_change "$1" "$_ds_list"
}

_devshell_add_folders() {
  local _ds_value _ds_entry _ds_entries _ds_base _ds_added='' IFS=$' \t\n'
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
  local _ds_value _ds_had _ds_before _ds_words='' _ds_new_kind=text _ds_separator=$3 _ds_side=head _ds_whole IFS=$' \t\n'
  _devshell_expand "${@:4}"
  [[ $_ds_value ]] || return 0
  _devshell_look "$1"
  if [ "$2" = prefix ]; then
    _ds_value+=${_ds_before:+$3} _ds_whole=$_ds_value$_ds_before
  else
    _ds_value=${_ds_before:+$3}$_ds_value _ds_whole=$_ds_before$_ds_value _ds_side='tail'
  fi
  if _devshell_is_summed "$1"; then _devshell_set "$1" "$_ds_whole"; return; fi
  _devshell_word "$1" separator "$3"
  _devshell_word "$1" "$_ds_side" "$_ds_value"
  _devshell_change "$1" "$_ds_whole"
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
