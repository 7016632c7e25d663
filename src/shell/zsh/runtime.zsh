# Applies an environment and takes it back. src/shell/bash/runtime.bash describes the functions and their records.

_devshell_get() {
  case ${(tP)1} in
    '') _ds_state=- ;;
    *export*) _ds_state="=${(P)1}" ;;
    *) _ds_state="~${(P)1}" ;;
  esac
}

_devshell_get_value() {
  if [[ ${(tP)1} == *export* ]]; then _ds_current=${(P)1}; else _ds_current=; fi
}

_devshell_remember() {
  local _ds_state=_DEVSHELL_$1_OLD
  [[ -n ${(P)_ds_state-} ]] && return
  _devshell_get $1
  export "_DEVSHELL_$1_OLD=$_ds_state" "_DEVSHELL_VARS=${_DEVSHELL_VARS-} $1"
}

# Assigning to these is an error that would end the hook, or asks zsh to become another user.
_devshell_is_reserved() {
  [[ ${(tP)1} == (*readonly*|array*|association*) || $1 == (UID|EUID|GID|EGID|USERNAME) ]] || return 1
  [[ $# == 2 && ${(P)1} == "$2" ]] || print -ru2 -- "devshell: zsh does not let $1 be changed"
}

_devshell_set() {
  # Most variables are new. For those this saves three calls, which are slow in zsh.
  if [[ -z ${(tP)1}${parameters[_DEVSHELL_$1_OLD]-} ]]; then
    export _DEVSHELL_$1_OLD=- "_DEVSHELL_VARS=${_DEVSHELL_VARS-} $1" "_DEVSHELL_$1_NEW==$2" "$1=$2"
  elif _devshell_is_reserved "$@"; then
    [[ ${(tP)1} == (integer|scalar)* && ${(P)1} == "$2" ]] || return 0
    _devshell_remember $1
    export "_DEVSHELL_$1_NEW==$2" $1
  else
    _devshell_remember $1
    export "_DEVSHELL_$1_NEW==$2" "$1=$2"
  fi
}

_devshell_unset() {
  _devshell_is_reserved $1 && return
  _devshell_remember $1
  export "_DEVSHELL_$1_NEW=-"
  unset $1
}

_devshell_mark() {
  export "_DEVSHELL_$1_SEP=$2"
}

_devshell_expand() {
  local _ds_state
  _ds_value=
  while (($#)); do
    case $1 in
      t*) _ds_value+=${1#t} ;;
      v*) [[ ${(tP)${1#v}} != *export* ]] || _ds_value+=${(P)${1#v}} ;;
      r) _ds_value+=$_ds_root ;;
      c*) _ds_value+=${_ds_colour:+${1#c}} ;;
      m) _ds_value+=$_ds_menu ;;
      *)
        _devshell_get $2
        case $1$_ds_state in
          :-=?* | -=*) _ds_value+=${_ds_state#?}; shift $3 ;;
          :-* | -* | :+=?* | +=*) ;;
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

_devshell_add_folders() {
  local _ds_value _ds_current _ds_entry _ds_base
  local -a _ds_added _ds_list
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
  _devshell_get_value $1
  if [[ $2 == prefix ]]; then _ds_list=($_ds_added ${(s.:.)_ds_current}); else _ds_list=(${(s.:.)_ds_current} $_ds_added); fi
  (($#_ds_list)) || return 0
  _ds_list=(${(u)_ds_list})
  _devshell_set $1 "${(j.:.)_ds_list}"
  _devshell_mark $1 folders
}

_devshell_add_text() {
  local _ds_value _ds_current
  _devshell_expand "${@:4}"
  [[ -n $_ds_value ]] || return 0
  _devshell_get_value $1
  if [[ $2 == prefix ]]; then _ds_value+=${_ds_current:+$3$_ds_current}; else _ds_value=${_ds_current:+$_ds_current$3}$_ds_value; fi
  _devshell_set $1 "$_ds_value"
  _devshell_mark $1 "=$3"
}

_devshell_begin() {
  export _DEVSHELL_ROOT=$_ds_root _DEVSHELL_ID=$1 _DEVSHELL_OWNER=$2
}

_devshell_drop_inherited() {
  [[ ${PRJ_DATA_DIR-} != "${PRJ_ROOT-}/.data" ]] || _devshell_unset PRJ_DATA_DIR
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

_devshell_subtract() {
  local _ds_kind=_DEVSHELL_$1_SEP _ds_before _ds_ours=${_ds_new#?} _ds_now=${_ds_state#?}
  local -a _ds_had _ds_left _ds_added _ds_list
  [[ $_ds_old != \=* ]] || _ds_before=${_ds_old#?}
  _ds_kind=${(P)_ds_kind-}
  case $_ds_kind:$1 in
    \=*)
      if [[ -n $_ds_before ]]; then :
      elif [[ $_ds_now == *$_ds_ours${_ds_kind#?}* ]]; then _ds_ours+=${_ds_kind#?}
      else _ds_ours=${_ds_kind#?}$_ds_ours; fi
      export "$1=${_ds_now/$_ds_ours/$_ds_before}"
      ;;
    folders:* | *PATH | *_DIRS)
      _ds_had=("${(@s.:.)_ds_before}") _ds_left=("${(@s.:.)_ds_ours}") _ds_list=("${(@s.:.)_ds_now}")
      _ds_added=("${(@)_ds_left:|_ds_had}")
      _ds_list=("${(@)_ds_list:|_ds_added}")
      _ds_had=(${_ds_had:|_ds_left})
      _ds_list+=(${_ds_had:|_ds_list})
      if [[ $#_ds_list != 0 || $_ds_old != - ]]; then export "$1=${(j.:.)_ds_list}"; else unset $1; fi
      ;;
  esac
}

_devshell_unload() {
  local _ds_name _ds_old _ds_new _ds_state
  local -a _ds_ours
  for _ds_name in ${(s: :)_DEVSHELL_VARS-}; do
    _ds_old=_DEVSHELL_${_ds_name}_OLD _ds_new=_DEVSHELL_${_ds_name}_NEW
    _ds_old=${(P)_ds_old:--} _ds_new=${(P)_ds_new-}
    if [[ $_ds_old${(tP)_ds_name} == -scalar-export && "=${(P)_ds_name}" == "$_ds_new" ]]; then
      _ds_ours+=($_ds_name)
      continue
    fi
    _devshell_get $_ds_name
    if [[ ${(tP)_ds_name} == (*readonly*|array*|association*) ]]; then
      :
    elif [[ $_ds_state != "$_ds_new" ]]; then
      [[ $_ds_state != \=* || $_ds_new != \=* ]] || _devshell_subtract $_ds_name
    elif [[ $_ds_old == - ]]; then
      unset $_ds_name
    else
      [[ ${_ds_old#?} == "${_ds_state#?}" && $_ds_state != - ]] || export "$_ds_name=${_ds_old#?}"
      [[ $_ds_old == \=* ]] || typeset -g +x $_ds_name
    fi
  done
  unset $_ds_ours _DEVSHELL_${(s: :)^_DEVSHELL_VARS-}_{OLD,NEW,SEP} _DEVSHELL_{VARS,ROOT,ID,OWNER}
}
