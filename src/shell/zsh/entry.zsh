# What entering needs beside the variables. src/shell/bash/entry.bash describes the functions.

_devshell_make_data() {
  [[ ! -e $1/.gitignore ]] || return 0
  { [[ -d $1 ]] || PATH=$PATH:/bin:/usr/bin command mkdir $1; print '*' >$1/.gitignore } 2>/dev/null || :
}

_devshell_keep_data() {
  [[ ${PRJ_DATA_DIR-} == "$_ds_root/.data" && ($1 == ahead || -d $PRJ_DATA_DIR) ]] || return 0
  _devshell_make_data $PRJ_DATA_DIR
}

_devshell_values_are() {
  local _ds_text='' _ds_plain='' _ds_each
  local -i _ds_sum=1
  [[ $1 == <-> ]] || return
  for _ds_each in "${@[3,-1]}"; do
    [[ $_ds_each != -- ]] || { _ds_plain=$_ds_text _ds_text=; continue }
    [[ ${(Pt)_ds_each} != *export* ]] || _ds_text+="=${(P)_ds_each}"
    _ds_text+=' '
  done
  for _ds_each in ${(s::)_ds_text}; do _ds_sum=$(((_ds_sum * $1 + #_ds_each) % 4294967291)); done
  [[ $_ds_sum$_ds_plain == "$2" ]]
}

_devshell_step_is_done() {
  local _ds_records=${1:-${PRJ_DATA_DIR:-.data}} _ds_top=${4:-$_ds_root} _ds_test _ds_field _ds_operand _ds_path
  [[ $_ds_records == /* ]] || _ds_records=$_ds_root/$_ds_records
  _ds_records+=/steps/$2
  [[ -f $_ds_records/$3 && -r $_ds_records/$3 && -w $_ds_records ]] && zmodload -F zsh/mapfile p:mapfile || return
  local -a _ds_fields=("${(@0)mapfile[$_ds_records/$3]}")
  (($#_ds_fields > 1 && $#_ds_fields % 3 == 1)) || return
  for _ds_test _ds_field _ds_operand in "${(@)_ds_fields[1,-2]}"; do
    _ds_path=$_ds_field
    [[ $_ds_path == /* ]] || _ds_path=$_ds_top/$_ds_path
    case $_ds_test in
      *+x) [[ -x $_ds_path ]] ;;
      time | content) [[ -e $_ds_path && ! -x $_ds_path ]] ;;
    esac || return
    case $_ds_test in
      time*) [[ -e $_ds_records/$_ds_operand.after && ! $_ds_path -nt $_ds_records/$_ds_operand.after && ! $_ds_path -ot $_ds_records/$_ds_operand.before ]] ;;
      content*) [[ -f $_ds_path && -r $_ds_path && $mapfile[$_ds_path] == "$_ds_operand" ]] ;;
      present) [[ -e $_ds_path ]] ;;
      absent) [[ ! -e $_ds_path && ! -L $_ds_path ]] ;;
      link) [[ $_ds_path -ef $_ds_operand ]] ;;
      root) [[ $_ds_path -ef $_ds_top ]] ;;
      variables) _devshell_values_are "$_ds_field" "$_ds_operand" "${@[5,-1]}" ;;
      *) return 1 ;;
    esac || return
  done
}

_devshell_step() {
  _devshell_step_is_done "${@[3,-1]}" && return
  _ds_ran_code=1
  (builtin cd -q -- $_ds_root && exec $1/.devshell/start step warning $1 "$2") >&2 || :
}

_devshell_enter_with_bash() {
  local _ds_report
  local -a _ds_motd
  [[ -n ${_ds_no_motd-} ]] || _ds_motd=(--motd "${COLUMNS:#0}")
  _ds_report=$(
    [[ -z $1 ]] || export LOCALE_ARCHIVE=$1
    export _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-}
    [[ -z ${_ds_carried-} ]] || export _DEVSHELL_ENTER_SECRETS=$_ds_carried
    builtin cd -q -- $_ds_root || exit
    export _DEVSHELL_ENTER_ROOT=$_ds_root
    exec "${@:2}" --mode zsh "${_ds_motd[@]}"
  )
  _ds_ran_code=1
  [[ -n $_ds_report ]] && eval "$_ds_report"
}

_devshell_greet_with_bash() {
  _DEVSHELL_ENTER_ROOT=$_ds_root "$@" --mode motd --motd "${COLUMNS:#0}"
}
