# shellcheck shell=bash
# Enters the environment that this file belongs to, then runs a command in it or reports its variables.
# The user's variables never pass through the binary here, so any bytes survive.
# shellcheck disable=SC1090,SC1091,SC2015,SC2034,SC2154

_ds_dir=${BASH_SOURCE[0]%/.devshell/launch.bash} _ds_launched=1 _ds_refused=()
_ds_mode=run _ds_pure='' _ds_no_motd=1 _ds_unset=()
_ds_keep=' HOME USER LOGNAME TERM DISPLAY TZ PWD SHLVL SHELLOPTS BASHOPTS _ _DEVSHELL_UNATTENDED _DEVSHELL_MASKED '

_devshell_usage() {
  echo "usage: entrypoint [--pure] [--keep NAME] [--unset NAME] [--prj-root DIR] [--] [COMMAND [ARG...]]"
}

while (($#)); do
  case $1 in
    --keep | --unset | --prj-root) (($# > 1)) || { _devshell_usage >&2; exit 2; } ;;
  esac
  case $1 in
    --pure | -i) _ds_pure=1 ;;
    --keep) _ds_keep+="$2 "; shift ;;
    --unset) _ds_unset+=("$2"); shift ;;
    --prj-root) export _DEVSHELL_ENTER_ROOT=$2; shift ;;
    --help | -h) _devshell_usage; exit ;;
    # The rest are for the binary and the shell hook.
    --mode) _ds_mode=$2; shift ;;
    --skip-steps) _ds_skip_steps=1 ;;
    --hide) _ds_hidden+=("$2"); shift ;;
    --motd) _ds_no_motd='' _ds_columns=$2; shift ;;
    --) shift; break ;;
    -*) _devshell_usage >&2; exit 2 ;;
    *) break ;;
  esac
  shift
done
_ds_command=("$@")
set --

if [[ $_ds_mode == run && ${#_ds_command[@]} == 0 ]]; then
  _ds_command=("$BASH")
  [[ ! -t 0 ]] || _ds_mode=bare _ds_command+=(--rcfile "$_ds_dir/.devshell/rc.bash")
fi

source "$_ds_dir/.devshell/library.bash"
_ds_has_library=1
# The binary passes on how to leave the caller's project, so that it need not be started again and asked.
_ds_undo=${_DEVSHELL_ENTER_UNDO-} _ds_earlier_names=${_DEVSHELL_ENTER_EARLIER-}
unset -v _DEVSHELL_ENTER_UNDO _DEVSHELL_ENTER_EARLIER
[[ $_ds_mode == export ]] || _ds_earlier_names=

case $_ds_mode in
  motd)
    _ds_root=$_DEVSHELL_ENTER_ROOT
    builtin cd -- "$_ds_root" && source "$_ds_dir/.devshell/motd.bash"
    exit
    ;;
  leave)
    # The caller is still inside, so the steps see its variables.
    _ds_root=$_DEVSHELL_ENTER_ROOT _ds_failure=0 _ds_severity=warning
    unset -v _DEVSHELL_ENTER_ROOT
    [[ -d $_ds_root ]] || { printf 'devshell: the leave steps did not run, as %s is gone\n' "$_ds_root" >&2; exit; }
    _devshell_start_code
    source "$_ds_dir/.devshell/leave.bash"
    exit 0
    ;;
esac

[[ ${DEVSHELL_DIR-} != "$_ds_dir" ]] || : "${_DEVSHELL_ENTER_ROOT:=${PRJ_ROOT-}}"
if [[ $_ds_mode != run || $_ds_pure ]] || ! _devshell_is_being_entered; then
  [[ ! $_ds_undo ]] || { eval "$_ds_undo"; _DEVSHELL_UNDO=; }
  _devshell_unload || exit
fi
unset -v "${_ds_unset[@]}"

if [[ $_ds_pure ]]; then
  : "${_DEVSHELL_ENTER_ROOT:=${PRJ_ROOT-}}"
  _devshell_list_exported
  for _ds_name in "${_ds_names[@]}"; do
    [[ $_ds_keep == *" $_ds_name "* || $_ds_name == _DEVSHELL_ENTER* ]] || unset -v "$_ds_name"
  done
  # Without PATH, a shell would use its built-in default, which lacks the environment.
  [[ ${PATH-} ]] || export PATH=$_ds_dir/bin
  [[ $_ds_mode != bare ]] || export _DEVSHELL_ENTER_PURE=1
fi

# Copies one report. A step's background child inherits our output and could hold it open for ever, but not the relay's.
_devshell_relay() {
  local _ds_length _ds_bulk='' _ds_rest
  # Not local: this process ends here, and need not load the user's locale again.
  LC_ALL=C
  read -r _ds_length || return
  # Reading up to a delimiter goes byte by byte on a pipe, so bash 4.1 and later take the bulk first.
  ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 401)) || read -r -N "$_ds_length" _ds_bulk
  IFS= read -r -d '' _ds_rest
  printf %s "$_ds_bulk$_ds_rest"
}

# The length counts characters, so it may fall short of the bytes. The relay reads on to the NUL.
_devshell_send() {
  printf '%s\n%s\0' "${#1}" "$1" >&3
}

# Adds to _ds_report a call of the function $1 with the other arguments. All are quoted at once, as a loop is slow.
_devshell_report_call() {
  local _ds_function=$1 _ds_mark="'" _ds_slash=\\ _ds_quoted
  shift
  if [[ $* != *[\'\\]* ]]; then :
  elif [[ $_ds_mode == fish ]]; then
    set -- "${@//"$_ds_slash"/$_ds_slash$_ds_slash}"
    set -- "${@//"$_ds_mark"/$_ds_slash$_ds_mark}"
  else
    set -- "${@//"$_ds_mark"/$_ds_mark$_ds_slash$_ds_mark$_ds_mark}"
  fi
  printf -v _ds_quoted " '%s'" "$@"
  _ds_report+=$'\n'$_ds_function$_ds_quoted
}

# What changed, as calls of the runtime's functions. For `export`, also what the environment left behind had changed.
_devshell_report() {
  local _ds_name _ds_word _ds_kind _ds_report='' _ds_values=() IFS=' '
  shopt -u patsub_replacement nocasematch 2>/dev/null
  for _ds_word in $_devshell_words; do export -n "_ds_sum_of_${_ds_word%%:*}=${_ds_word#*:}"; done
  for _ds_name in $_devshell_names $_ds_earlier_names; do
    _ds_kind=_devshell_kind_$_ds_name _ds_word=_ds_sum_of_$_ds_name
    _ds_kind=${!_ds_kind-${!_ds_word-}}
    if ! _devshell_is_exported "$_ds_name"; then
      _devshell_report_call _devshell_unset "$_ds_name"
    elif [[ $_ds_mode == export ]]; then
      _devshell_report_call _devshell_set "$_ds_name" "${!_ds_name}"
    elif [[ $_ds_kind == sum=* ]]; then
      _ds_values+=("$_ds_name" "${!_ds_name}" "$_ds_kind")
      # src/shell/activation.ts says why a call must not be long.
      ((${#_ds_values[@]} < 75)) || { _devshell_report_call _devshell_set_all "${_ds_values[@]}"; _ds_values=(); }
    else
      _devshell_report_call _devshell_set "$_ds_name" "${!_ds_name}" "$_ds_kind"
    fi
  done
  ((${#_ds_values[@]} == 0)) || _devshell_report_call _devshell_set_all "${_ds_values[@]}"
  for _ds_word in "${_ds_refused[@]}"; do _devshell_report_call _devshell_set "${_ds_word%%=*}" "${_ds_word#*=}"; done
  _devshell_send "$_ds_report"$'\n_devshell_seal\n'
}

# An expansion such as ${NAME:?} ends this bash on the spot, with a message that names only our own file.
trap '[[ ! ${_ds_running-} ]] || printf "error: the config could not expand %s\n  help: the line above says why\n" "$_ds_running" >&2' EXIT

case $_ds_mode in
  run)
    _ds_hidden_values=()
    for _ds_name in "${_ds_hidden[@]}"; do
      [[ ! ${!_ds_name+x} ]] || _ds_hidden_values+=("$_ds_name=${!_ds_name}")
      unset -v "$_ds_name"
    done
    # Not in a || list, inside which bash would not report a step's failing command.
    source "$_ds_dir/env.bash"
    ((_ds_failure == 0)) || exit "$_ds_failure"
    ((${#_ds_hidden_values[@]} == 0)) || export "${_ds_hidden_values[@]}"
    ;;
  bare) export _DEVSHELL_ENTER_ROOT ;;
  *)
    [[ $_ds_mode == export ]] || _ds_lenient=1
    exec 3> >(_devshell_relay) 1>&2
    source "$_ds_dir/env.bash" 3>&-
    if ((_ds_failure == 0)); then _devshell_report; else _devshell_send ''; fi
    exit "$_ds_failure"
    ;;
esac

_devshell_refuse() {
  printf 'error: %s: %s\n  help: %s\n' "$2" "${_ds_command[0]}" "$3" >&2
  exit "$1"
}

case ${_ds_command[0]} in
  */*)
    [[ -e ${_ds_command[0]} ]] || _devshell_refuse 127 "command not found" "a path starts at your own folder"
    [[ -f ${_ds_command[0]} && -x ${_ds_command[0]} ]] || _devshell_refuse 126 "not an executable" "a script needs chmod +x"
    ;;
  *[\ =]*) type -P -- "${_ds_command[0]}" >/dev/null || _devshell_refuse 127 "command not found" "for shell syntax, run: devshell run bash -c '…'" ;;
  *) type -P -- "${_ds_command[0]}" >/dev/null || _devshell_refuse 127 "command not found" '"devshell menu" lists the commands, and "devshell search" finds packages' ;;
esac
# Bash cannot hold a value of its own choice in a variable such as UID, but the command can.
((${#_ds_refused[@]} == 0)) || exec /usr/bin/env -- "${_ds_refused[@]}" "${_ds_command[@]}"
exec -- "${_ds_command[@]}"
