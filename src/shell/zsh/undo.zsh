# Remembers what a project changes, and takes it back. src/shell/bash/record.bash and undo.bash describe the
# functions and their records, which are associative arrays here.

typeset -gA _devshell_original _devshell_unexported _devshell_applied _devshell_kind _devshell_separator
typeset -ga _devshell_names

_devshell_join_folders() {
  local -aU _ds_folders
  if [[ $1 == prefix ]]; then _ds_folders=(${(s.:.)2} ${(s.:.)3}); else _ds_folders=(${(s.:.)3} ${(s.:.)2}); fi
  _ds_list=${(j.:.)_ds_folders}
}

_devshell_checksum() {
  local _ds_digit _ds_digits=${1//[^[:ascii:]]}
  _ds_sum=1
  for _ds_digit in ${(s::)${_ds_digits[1,512]//[^[:alnum:]]/\[}}; do
    (( _ds_digit = #_ds_digit, _ds_sum = (_ds_sum * 63 + _ds_digit - 48 + 19 * (_ds_digit > 64) - 58 * (_ds_digit > 96)) % 65536, 1 ))
  done
}

_devshell_word() {
  local _ds_text=$3
  [[ $3 != *[%\ \\$'\n']* ]] || _ds_text=${${${${3//\%/%25}// /%20}//$'\n'/%0A}//\\/%5C}
  _ds_words+=" $1:$2=$_ds_text"
}

_devshell_mark() {
  _devshell_kind[$1]=$2 _devshell_separator[$1]=${3-}
}

_devshell_forget() {
  _devshell_original=() _devshell_unexported=() _devshell_applied=() _devshell_kind=() _devshell_separator=()
  _devshell_names=() _devshell_known=
}

_devshell_recognise() {
  local _ds_entry _ds_sum
  local -a _ds_entries
  unset "_devshell_applied[$1]" "_devshell_kind[$1]"
  [[ $2 != unset ]] || return 0
  if (( ${(P)+1} )); then
    [[ $1 != (*PATH|*_DIRS) ]] || _ds_entries=(${(s.:.)${(P)1}})
    for _ds_entry in "${(P)1}" $_ds_entries; do
      _devshell_checksum "$_ds_entry"
      [[ $_ds_sum != "$2" ]] || { _devshell_applied[$1]=$_ds_entry; return }
    done
  fi
  _devshell_mark $1 replaced
}

_devshell_replay() {
  local _ds_list
  case $2 in
    original) _devshell_original[$1]=$3 _devshell_applied[$1]=$3 ;;
    sum) _devshell_recognise $1 "$3" ;;
    separator) _devshell_mark $1 text "$3" ;;
    head) _devshell_applied[$1]=$3${_devshell_applied[$1]-} _devshell_kind[$1]=${_devshell_kind[$1]:-folders} ;;
    tail) _devshell_applied[$1]=${_devshell_applied[$1]-}$3 _devshell_kind[$1]=${_devshell_kind[$1]:-folders} ;;
    prefix | suffix)
      _devshell_join_folders $2 "$3" "${_devshell_applied[$1]-}"
      _devshell_applied[$1]=$_ds_list _devshell_kind[$1]=folders
      ;;
  esac
}

_devshell_read_old_records() {
  local _ds_name _ds_old _ds_new _ds_kind
  for _ds_name in ${(s: :)_DEVSHELL_VARS}; do
    _ds_old=_DEVSHELL_${_ds_name}_OLD _ds_new=_DEVSHELL_${_ds_name}_NEW _ds_kind=_DEVSHELL_${_ds_name}_SEP
    _ds_old=${(P)_ds_old:--} _ds_new=${(P)_ds_new:--} _ds_kind=${(P)_ds_kind-}
    _devshell_names+=($_ds_name)
    [[ $_ds_old == - ]] || _devshell_original[$_ds_name]=${_ds_old#?}
    [[ $_ds_old != \~* ]] || _devshell_unexported[$_ds_name]=1
    [[ $_ds_new == - ]] || _devshell_applied[$_ds_name]=${_ds_new#?}
    case $_ds_kind in folders) _devshell_mark $_ds_name folders ;; \=*) _devshell_mark $_ds_name text "${_ds_kind#?}" ;; esac
  done
}

_devshell_read_record() {
  [[ ${_devshell_known-} != "${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}" ]] || return 0
  local _ds_word _ds_name _ds_value
  _devshell_forget
  _devshell_known="${_DEVSHELL_ROOT-} ${_DEVSHELL_OWNER-}"
  for _ds_word in ${(s: :)_DEVSHELL_UNDO-}; do
    _ds_name=${_ds_word%%:*} _ds_value=${_ds_word#*=} _ds_word=${_ds_word%%=*}
    [[ $_ds_name == [[:alpha:]_]* && $_ds_name != *[^[:alnum:]_]* ]] || continue
    [[ $_ds_value != *%* ]] || _ds_value=${(g::)_ds_value//\%/\\x}
    (( ${_devshell_names[(Ie)$_ds_name]} )) || _devshell_names+=($_ds_name)
    _devshell_replay $_ds_name "${_ds_word#*:}" "$_ds_value"
  done
  [[ -z ${_DEVSHELL_VARS-} ]] || _devshell_read_old_records
}

_devshell_subtract_folders() {
  local -a _ds_had=("${(@s.:.)4-}") _ds_ours=("${(@s.:.)2}") _ds_list=("${(@s.:.)${(P)1}}") _ds_kept=(${(s.:.)3}) _ds_added
  _ds_added=("${(@)${(@)_ds_ours:|_ds_had}:|_ds_kept}")
  _ds_list=("${(@)_ds_list:|_ds_added}")
  _ds_had=(${(u)_ds_had:|_ds_ours})
  _ds_list+=(${_ds_had:|_ds_list})
  if [[ -n ${(j.:.)_ds_list} || $# == 4 ]]; then export "$1=${(j.:.)_ds_list}"; else unset $1; fi
}

_devshell_subtract_text() {
  local _ds_ours=$2 _ds_now=${(P)1}
  if [[ -n $4 ]]; then :
  elif [[ $_ds_now == *$2$3* ]]; then _ds_ours+=$3
  else _ds_ours=$3$2; fi
  export "$1=${_ds_now/$_ds_ours/$4}"
}

_devshell_subtract() {
  [[ ${(tP)1} == scalar* && ${+_devshell_applied[$1]} == 1 ]] || return 0
  [[ -z ${_ds_leaving-} ]] || _devshell_note_changed $1
  [[ -z ${_devshell_unexported[$1]-} ]] || _devshell_original[$1]=
  case ${_devshell_kind[$1]-}:$1 in
    text:*) _devshell_subtract_text $1 "$_devshell_applied[$1]" "$_devshell_separator[$1]" "${_devshell_original[$1]-}" ;;
    folders:* | *PATH | *_DIRS)
      _devshell_subtract_folders $1 "$_devshell_applied[$1]" '' ${_devshell_original[$1]+"$_devshell_original[$1]"}
      ;;
  esac
}

_devshell_unload() {
  local _ds_name
  local -a _ds_added
  _devshell_read_record
  for _ds_name in $_devshell_names; do
    if [[ ${(P)+_ds_name}${(P)_ds_name-} != "${+_devshell_applied[$_ds_name]}${_devshell_applied[$_ds_name]-}" ]]; then
      _devshell_subtract $_ds_name
    elif [[ ${(tP)_ds_name} == (*readonly*|array*|association*) || ${_devshell_kind[$_ds_name]-} == replaced ]]; then
      :
    elif (( ! ${+_devshell_original[$_ds_name]} )); then
      # A bash may have set UID, which this shell has only inherited.
      [[ $_ds_name == (UID|EUID|GID|EGID|USERNAME) ]] && typeset -g +x $_ds_name || _ds_added+=($_ds_name)
    else
      [[ ${(P)+_ds_name}${(P)_ds_name-} == "1$_devshell_original[$_ds_name]" ]] || export "$_ds_name=$_devshell_original[$_ds_name]"
      [[ -z ${_devshell_unexported[$_ds_name]-} ]] || typeset -g +x $_ds_name
    fi
  done
  [[ -z ${_DEVSHELL_VARS-} ]] || unset _DEVSHELL_${(s: :)^_DEVSHELL_VARS}_{OLD,NEW,SEP}
  unset $_ds_added _DEVSHELL_{UNDO,ROOT,ID,OWNER,VARS}
  _devshell_forget
}

_devshell_begin() {
  (( ! $#_devshell_names )) || _devshell_forget
  _devshell_known="$_ds_root $2"
  export _DEVSHELL_ROOT=$_ds_root _DEVSHELL_ID=$1 _DEVSHELL_OWNER=$2 _DEVSHELL_UNDO=
}
