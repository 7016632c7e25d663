# shellcheck shell=bash
# What entering needs beside the variables: the data folder, steps with inputs, and bash for a project's own code.
# shellcheck disable=SC2154,SC2034

# Makes the default data folder $1, which ignores itself. src/host/data-folder.ts says why.
_devshell_make_data() {
  [[ ! -e $1/.gitignore ]] || return 0
  { [[ -d $1 ]] || PATH=$PATH:/bin:/usr/bin mkdir "$1"; echo '*' >"$1/.gitignore"; } 2>/dev/null || :
}

# With "ahead" the folder is made before any program can create it. With "existing" only one that is there is seen to.
_devshell_keep_data() {
  [[ ${PRJ_DATA_DIR-} == "$_ds_root/.data" && ($1 == ahead || -d $PRJ_DATA_DIR) ]] || return 0
  _devshell_make_data "$PRJ_DATA_DIR"
}

# Arguments: a step's folder and key. src/environment/step-record.ts describes the file.
_devshell_step_is_done() {
  # Bash 3.2 compares whole seconds, and would miss an edit, so there the binary decides.
  ((BASH_VERSINFO[0] > 3)) || return
  local _ds_records=${PRJ_DATA_DIR:-.data} _ds_line _ds_path
  [[ $_ds_records == /* ]] || _ds_records=$_ds_root/$_ds_records
  _ds_records+=/steps/$1
  [[ -f $_ds_records/$2 && -r $_ds_records/$2 ]] || return
  while IFS= read -r _ds_line; do
    _ds_path=${_ds_line#* } _ds_line=${_ds_line%% *}
    [[ $_ds_path == /* ]] || _ds_path=$_ds_root/$_ds_path
    case $_ds_line in
      present) [[ -e $_ds_path ]] ;;
      absent) [[ ! -e $_ds_path ]] ;;
      *) [[ -e $_ds_path && ! $_ds_path -nt $_ds_records/$_ds_line.after && ! $_ds_path -ot $_ds_records/$_ds_line.before ]] ;;
    esac || return
  done <"$_ds_records/$2"
}

# Runs a step that has inputs, unless it is done. Arguments: its folder and key, and the environment's folder.
_devshell_step() {
  _devshell_step_is_done "$1" "$2" && return
  _ds_ran_code=1
  (builtin cd -- "$_ds_root" && exec "$3/.devshell/tracked/start" "${_ds_severity:-warning}" "$3" "$2") >&2 ||
    { _ds_step_status=$?; [[ ${_ds_severity-} != error ]] || _ds_failure=$_ds_step_status; }
}

_devshell_exec_bash() {
  [[ ! $1 ]] || export LOCALE_ARCHIVE=$1
  [[ ${_ds_reads_dotenv-} ]] || export _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-}
  builtin cd -- "$_ds_root" || exit
  _DEVSHELL_ENTER_ROOT=$_ds_root exec "${@:2}"
}

# Lets a child bash enter, and takes over what it changed. Arguments: its LOCALE_ARCHIVE or nothing, then its command.
_devshell_enter_with_bash() {
  local _ds_report _ds_motd=() IFS=$' \t\n'
  [[ ${_ds_no_motd-} ]] || _ds_motd=(--motd "${COLUMNS-}")
  _ds_report=$(_devshell_exec_bash "$@" --mode bash ${_ds_motd[@]+"${_ds_motd[@]}"})
  _ds_ran_code=1
  [[ $_ds_report ]] && eval "$_ds_report"
}

_devshell_greet_with_bash() {
  _DEVSHELL_ENTER_ROOT=$_ds_root "$@" --mode motd --motd "${COLUMNS-}"
}
