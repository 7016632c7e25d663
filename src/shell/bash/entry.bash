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

# Arguments: a salt, the wanted result, and the names of the variables. Those before "--" count by their text.
_devshell_values_are() {
  local _ds_salt=$1 _ds_wanted=$2 _ds_text='' _ds_plain='' _ds_sum=1 _ds_at _ds_code
  # Arithmetic would run code, and the salt comes from a file in the project.
  [[ $_ds_salt && $_ds_salt != *[!0-9]* ]] || return
  shift 2
  for _ds_at; do
    [ "$_ds_at" != -- ] || { _ds_plain=$_ds_text _ds_text=; continue; }
    ! _devshell_is_exported "$_ds_at" || _ds_text+="=${!_ds_at}"
    _ds_text+=' '
  done
  for ((_ds_at = 0; _ds_at < ${#_ds_text}; _ds_at++)); do
    printf -v _ds_code %d "'${_ds_text:_ds_at:1}"
    _ds_sum=$(((_ds_sum * _ds_salt + _ds_code) % 4294967291))
  done
  [ "$_ds_sum$_ds_plain" = "$_ds_wanted" ]
}

# Arguments: a data folder, the step's folder and recipe, a root, and its variables. The two folders may be empty, for
# the project's own. src/tasks/quick-check.ts describes the file.
_devshell_step_is_done() {
  # Bash 3.2 compares whole seconds, and would miss an edit, so there the binary decides.
  ((BASH_VERSINFO[0] > 3)) || return
  local _ds_records=${1:-${PRJ_DATA_DIR:-.data}} _ds_top=${4:-$_ds_root} _ds_test='' _ds_field _ds_operand _ds_path _ds_text
  [[ $_ds_records == /* ]] || _ds_records=$_ds_root/$_ds_records
  _ds_records+=/steps/$2
  [[ -f $_ds_records/$3 && -s $_ds_records/$3 && -r $_ds_records/$3 && -w $_ds_records ]] || return
  while IFS= read -r -d '' _ds_test; do
    IFS= read -r -d '' _ds_field && IFS= read -r -d '' _ds_operand || return
    _ds_path=$_ds_field
    [[ $_ds_path == /* ]] || _ds_path=$_ds_top/$_ds_path
    case $_ds_test in
      *+x) [[ -x $_ds_path ]] ;;
      time | content) [[ -e $_ds_path && ! -x $_ds_path ]] ;;
    esac || return
    case $_ds_test in
      time*) [[ ! $_ds_path -nt $_ds_records/$_ds_operand.after && ! $_ds_path -ot $_ds_records/$_ds_operand.before ]] ;;
      content*) [[ -f $_ds_path && -r $_ds_path ]] && ! IFS= read -r -d '' _ds_text <"$_ds_path" && [ "$_ds_text" = "$_ds_operand" ] ;;
      present) [[ -e $_ds_path ]] ;;
      absent) [[ ! -e $_ds_path && ! -L $_ds_path ]] ;;
      link) [[ $_ds_path -ef $_ds_operand ]] ;;
      root) [[ $_ds_path -ef $_ds_top ]] ;;
      variables) _devshell_values_are "$_ds_field" "$_ds_operand" "${@:5}" ;;
      *) return 1 ;;
    esac || return
  done <"$_ds_records/$3"
  [[ ! $_ds_test ]]
}

# Runs a tracked step, unless it is done. Arguments: the environment's folder, the step's name, and those above.
_devshell_step() {
  _devshell_step_is_done "${@:3}" && return
  _ds_ran_code=1
  (builtin cd -- "$_ds_root" && exec "$1/.devshell/start" step "${_ds_severity:-warning}" "$1" "$2") >&2 ||
    { _ds_step_status=$?; [[ ${_ds_severity-} != error ]] || _ds_failure=$_ds_step_status; }
}

_devshell_exec_bash() {
  [[ ! $1 ]] || export LOCALE_ARCHIVE=$1
  export _DEVSHELL_ENTER_DOTENV=${_ds_dotenv-}
  [[ ! ${_ds_carried-} ]] || export _DEVSHELL_ENTER_SECRETS=$_ds_carried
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
