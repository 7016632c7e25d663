# Applies an environment. src/shell/bash/runtime.bash describes the functions.
# _devshell_numbers holds the names of src/shell/numbers.ts, each between bars.

_devshell_look() {
  _ds_had=${(tP)1} _ds_before=
  [[ $_ds_had != *export* ]] || _ds_had=exported _ds_before=${(P)1}
}

_devshell_join_folders() {
  local -aU _ds_folders
  _ds_folders=(${(s.:.)1})
  _ds_list=${(j.:.)_ds_folders}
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
  [[ ${(tP)1} == (|scalar*) && ${(tP)1} != *readonly* && $1 != USERNAME && $_devshell_numbers != *\|$1\|* ]] ||
    _devshell_accepts $1 "${@:3}" || return 0
  if [[ ${+_devshell_kind[$1]}${+_devshell_applied[$1]} == 00 ]]; then
    _devshell_names+=($1)
    (( ! ${(P)+1} )) || _devshell_original[$1]=${(P)1}
    [[ ${(tP)1} == (|*export*) ]] || _devshell_unexported[$1]=1
  fi
  _devshell_kind[$1]=$2
  if (( $# == 2 )); then
    unset $1 "_devshell_applied[$1]"
  else
    if [[ ${(P)+1}${(P)1-} == "1$3" ]]; then export $1; else export "$1=$3"; fi
    _devshell_applied[$1]=${(P)1}
  fi
}

_devshell_set() {
  _devshell_change $1 "${3-}" "$2"
}

_devshell_set_all() {
  local _ds_name _ds_value _ds_kind
  for _ds_name _ds_value _ds_kind; do
    if [[ ${(P)+_ds_name}${+_devshell_kind[$_ds_name]} != 00 || $_devshell_numbers == *\|$_ds_name\|* ]]; then
      _devshell_change $_ds_name $_ds_kind "$_ds_value"
    else
      export "$_ds_name=$_ds_value"
      _devshell_names+=($_ds_name) _devshell_applied[$_ds_name]=$_ds_value _devshell_words+=" ${_ds_name}:$_ds_kind"
    fi
  done
}

_devshell_default() {
  if [[ ${(tP)1} == *export* && -n ${(P)1} ]]; then _devshell_set $3 "${(P)1}"; else $2 $3 "$4" "$5"; fi
}

_devshell_unset() {
  _devshell_change $1 unset=
}

_devshell_read_password() {
  local _ds_file=${(P)1-} _ds_line
  if [[ $_ds_file == /* && -f $_ds_file && -r $_ds_file ]]; then IFS= read -r _ds_line <$_ds_file
  else _devshell_seal; _ds_line=$($DEVSHELL_DIR/.devshell/self services password $1); fi
  _ds_value+=$_ds_line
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
      '<') _devshell_read_password $2; shift 2 ;;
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
  local _ds_had _ds_before _ds_list
  _devshell_look $1
  if [[ $2 == prefix ]]; then _devshell_join_folders "${3}:$_ds_before"; else _devshell_join_folders "${_ds_before}:$3"; fi
  [[ -z $_ds_list ]] || _devshell_change $1 folders "$_ds_list"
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
  local _ds_value _ds_had _ds_before _ds_kind=text=$3
  _devshell_expand "${@:4}"
  [[ -n $_ds_value ]] || return 0
  _devshell_look $1
  if [[ $2 == prefix ]]; then _ds_value+=${_ds_before:+$3$_ds_before}; else _ds_value=${_ds_before:+$_ds_before$3}$_ds_value; fi
  [[ ${+_devshell_applied[$1]} == 0 || ${_devshell_kind[$1]-} == (text=*|folders) ]] || _ds_kind=
  _devshell_change $1 "$_ds_kind" "$_ds_value"
}

_devshell_drop() {
  local _ds_dropped
  for _ds_dropped; do (( ! ${(P)+_ds_dropped} )) || _devshell_unset $_ds_dropped; done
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
