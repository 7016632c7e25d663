# What entering needs beside the variables. src/shell/bash/entry.bash describes the functions.

_devshell_make_data() {
  [[ ! -e $1/.gitignore ]] || return 0
  { [[ -d $1 ]] || PATH=$PATH:/bin:/usr/bin command mkdir $1; print '*' >$1/.gitignore } 2>/dev/null || :
}

_devshell_keep_data() {
  [[ ${PRJ_DATA_DIR-} == "$_ds_root/.data" && ($1 == ahead || -d $PRJ_DATA_DIR) ]] || return 0
  _devshell_make_data $PRJ_DATA_DIR
}

_devshell_step_is_done() {
  local _ds_records=${PRJ_DATA_DIR:-.data} _ds_line _ds_path
  [[ $_ds_records == /* ]] || _ds_records=$_ds_root/$_ds_records
  _ds_records+=/steps/$1
  [[ -f $_ds_records/$2 && -r $_ds_records/$2 ]] || return
  for _ds_line in ${(f)"$(<$_ds_records/$2)"}; do
    _ds_path=${_ds_line#* } _ds_line=${_ds_line%% *}
    [[ $_ds_path == /* ]] || _ds_path=$_ds_root/$_ds_path
    case $_ds_line in
      present) [[ -e $_ds_path ]] ;;
      absent) [[ ! -e $_ds_path ]] ;;
      *) [[ -e $_ds_path && ! $_ds_path -nt $_ds_records/$_ds_line.after && ! $_ds_path -ot $_ds_records/$_ds_line.before ]] ;;
    esac || return
  done
}

_devshell_step() {
  _devshell_step_is_done $1 $2 && return
  _ds_ran_code=1
  (builtin cd -q -- $_ds_root && exec $3/.devshell/tracked/start warning $3 $2) >&2 || :
}

_devshell_enter_with_bash() {
  local _ds_report
  local -a _ds_motd
  [[ -n ${_ds_no_motd-} ]] || _ds_motd=(--motd "${COLUMNS:#0}")
  _ds_report=$(
    [[ -z $1 ]] || export LOCALE_ARCHIVE=$1
    [[ -n ${_ds_reads_dotenv-} ]] || export _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-}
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
