# Applies an environment. src/shell/bash/runtime.bash describes the functions.
# _devshell_numbers holds the names of src/shell/numbers.ts, each between bars.

_devshell_look() {
  _ds_had=${(tP)1} _ds_before=
  [[ $_ds_had != *export* ]] || _ds_had=exported _ds_before=${(P)1}
}

_devshell_is_summed() {
  [[ $_ds_had == exported && -z ${_devshell_kind[$1]-} && ${_DEVSHELL_UNDO-} == *" $1:"* ]]
}

_devshell_describe() {
  local _ds_sum
  if [[ $2 != *:* || $1 != (*PATH|*_DIRS) ]]; then
    _devshell_checksum "$2"
    _ds_words=" ${1}:sum=$_ds_sum"
    return
  fi
  _ds_new_kind=folders
  if [[ -n $_ds_before && $2 == *$_ds_before* ]] && ! _devshell_is_summed $1; then
    _devshell_word $1 head "${2%%$_ds_before*}"
    _devshell_word $1 tail "${2#*$_ds_before}"
  else
    _ds_words=" ${1}:sum=unset"
    _devshell_word $1 head "$2"
  fi
}

# Assigning to some names is an error that would end the hook, or asks zsh to become another user.
_devshell_accepts() {
  if [[ ${(tP)1} == (*readonly*|array*|association*) || $1 == (UID|EUID|GID|EGID|USERNAME) ]]; then
    [[ $# == 2 && ${(tP)1} == (integer|scalar)* && ${(P)1} == "$2" ]] && return
    print -ru2 -- "devshell: zsh does not let $1 be changed"
  else
    [[ $# == 1 || $2 == (|-)<-> ]] && return
    print -ru2 -- "devshell: zsh takes only a number for $1"
  fi
  return 1
}

_devshell_change() {
  local _ds_change=$_ds_words _ds_words=
  [[ ${(tP)1} == (|scalar*) && ${(tP)1} != *readonly* && $1 != USERNAME && $_devshell_numbers != *\|$1\|* ]] || _devshell_accepts "$@" || return 0
  if (( ! ${_devshell_names[(Ie)$1]} )); then
    _devshell_names+=($1)
    [[ -z $_ds_had ]] || _devshell_original[$1]=${(P)1}
    [[ $_ds_had == (|exported) ]] || _devshell_unexported[$1]=1
  fi
  _devshell_kind[$1]=$_ds_new_kind
  if [[ $_ds_had == exported && ${_DEVSHELL_UNDO-} != *" $1:"* ]]; then
    if [[ $#:${2-} == "2:$_ds_before" ]]; then _ds_change=; else _devshell_word $1 original "$_ds_before"; fi
  fi
  export "_DEVSHELL_UNDO=${_DEVSHELL_UNDO-}$_ds_words$_ds_change"
  if (( $# == 1 )); then
    unset $1 "_devshell_applied[$1]"
  else
    if [[ -n $_ds_had && ${(P)1} == "$2" ]]; then export $1; else export "$1=$2"; fi
    _devshell_applied[$1]=${(P)1}
  fi
}

_devshell_set() {
  local _ds_had _ds_before _ds_words=${3-} _ds_new_kind
  _devshell_read_record
  _devshell_look $1
  [[ -n $_ds_words ]] || _devshell_describe $1 "$2"
  _devshell_change $1 "$2"
}

_devshell_set_all() {
  local _ds_name _ds_value _ds_words
  for _ds_name _ds_value _ds_words; do
    if [[ ${(P)+_ds_name}${_devshell_names[(Ie)$_ds_name]} != 00 || -z $_ds_words || $_devshell_numbers == *\|$_ds_name\|* ]]; then
      _devshell_set $_ds_name "$_ds_value" "$_ds_words"
    else
      export "$_ds_name=$_ds_value"
      _devshell_names+=($_ds_name) _devshell_applied[$_ds_name]=$_ds_value _DEVSHELL_UNDO+=$_ds_words
    fi
  done
}

_devshell_default() {
  if [[ ${(tP)1} == *export* && -n ${(P)1} ]]; then _devshell_set $2 "${(P)1}"; else _devshell_set_all $2 "$3" "$4"; fi
}

_devshell_unset() {
  local _ds_had _ds_before _ds_words=" ${1}:sum=unset" _ds_new_kind
  _devshell_read_record
  _devshell_look $1
  _devshell_change $1
}

_devshell_expand() {
  local _ds_had _ds_before
  _ds_value=
  while (($#)); do
    case $1 in
      t*) _ds_value+=${1#t} ;;
      v*) [[ ${(tP)${1#v}} != *export* ]] || _ds_value+=${(P)${1#v}} ;;
      r) _ds_value+=$_ds_root ;;
      c*) _ds_value+=${_ds_colour:+${1#c}} ;;
      m) _ds_value+=$_ds_menu ;;
      *)
        _devshell_look $2
        case $1$_ds_had$_ds_before in
          :-exported?* | -exported*) _ds_value+=$_ds_before; shift $3 ;;
          :-* | -* | :+exported?* | +exported*) ;;
          *) shift $3 ;;
        esac
        shift 2
        ;;
    esac
    shift
  done
}

_devshell_eval() {
  local _ds_value
  _devshell_expand "${@:2}"
  _devshell_set $1 "$_ds_value"
}

_devshell_add_list() {
  local _ds_had _ds_before _ds_list _ds_words _ds_new_kind=folders
  _devshell_look $1
  _devshell_join_folders $2 "$3" "$_ds_before"
  [[ -n $_ds_list ]] || return 0
  if _devshell_is_summed $1; then
    _ds_words=" ${1}:sum=unset"
    set -- $1 prefix "$_ds_list"
  fi
  _devshell_word "$@"
  _devshell_change $1 "$_ds_list"
}

_devshell_add_folders() {
  local _ds_value _ds_entry _ds_base
  local -a _ds_added
  _devshell_expand "${@:3}"
  for _ds_entry in ${(s.:.)_ds_value}; do
    if [[ $_ds_entry != /* ]]; then
      _ds_base=${_ds_root%/} _ds_entry+=/
      while [[ $_ds_entry == (.|..)/* ]]; do
        [[ $_ds_entry == ./* ]] || _ds_base=${_ds_base%/*}
        _ds_entry=${_ds_entry#*/}
      done
      _ds_entry=$_ds_base/$_ds_entry
      _ds_entry=${_ds_entry%/}
    fi
    _ds_added+=($_ds_entry)
  done
  _devshell_add_list $1 $2 "${(j.:.)_ds_added}"
}

_devshell_add_text() {
  local _ds_value _ds_had _ds_before _ds_words _ds_new_kind=text _ds_side=head _ds_whole
  _devshell_expand "${@:4}"
  [[ -n $_ds_value ]] || return 0
  _devshell_look $1
  if [[ $2 == prefix ]]; then
    _ds_value+=${_ds_before:+$3} _ds_whole=$_ds_value$_ds_before
  else
    _ds_value=${_ds_before:+$3}$_ds_value _ds_whole=$_ds_before$_ds_value _ds_side=tail
  fi
  if _devshell_is_summed $1; then _devshell_set $1 "$_ds_whole"; return; fi
  _devshell_word $1 separator "$3"
  _devshell_word $1 $_ds_side "$_ds_value"
  _devshell_separator[$1]=$3
  _devshell_change $1 "$_ds_whole"
}

_devshell_drop_inherited() {
  [[ ${PRJ_DATA_DIR-} != "${PRJ_ROOT-}/.data" ]] || _devshell_unset PRJ_DATA_DIR
}

_devshell_dotenv() {
  [[ -n ${_ds_dotenv-} ]] || return 0
  local _ds_first=$1 _ds_last=$2
  eval "$_ds_dotenv"
}

_devshell_skips_stage() {
  (($1 < _ds_first || $1 > _ds_last))
}

_devshell_motd() {
  local _ds_value _ds_menu _ds_colour _ds_fits
  [[ ${DEVSHELL_NO_MOTD:-0} == 0 && -z ${_ds_no_motd-} ]] || return 0
  while [[ $1 != -- ]]; do
    [[ -n $_ds_fits ]] || _ds_menu=$2
    ((COLUMNS > 0 && COLUMNS < $1)) || _ds_fits=1
    shift 2
  done
  case ${FORCE_COLOR-} in
    0) ;;
    '') [[ -n ${NO_COLOR-} || ${TERM-} == dumb || ! -t 2 ]] || _ds_colour=1 ;;
    *) _ds_colour=1 ;;
  esac
  _devshell_expand "${@:2}"
  print -rnu2 -- "$_ds_value" || :
}
