# shellcheck shell=bash
# Gets the value of a `secret`, or reuses the one that an outer entry got. Values travel only in pipes and variables.
#
# _DEVSHELL_SECRETS has a word for each secret that is set: NAME=KEY.READ.SUM. KEY stands for its place in the config,
# READ is a checksum of the variables that its command reads, and SUM is that of its value.
# Leaving a project removes its secrets, and a nested entry leaves first. So it holds them in _ds_held meanwhile: for
# each, the character \037, its word, a space and its value. _DEVSHELL_ENTER_SECRETS takes that text to another process.
# _DEVSHELL_ENTER_SECRETS_FOR is `steps` or `nothing` where the entry is for a command that reads no secret.
# shellcheck disable=SC2154,SC2034

_devshell_hold_secrets() {
  local _ds_word _ds_name IFS=' '
  _ds_held=${_DEVSHELL_ENTER_SECRETS-} _ds_secrets_for=${_DEVSHELL_ENTER_SECRETS_FOR-}
  unset -v _DEVSHELL_ENTER_SECRETS _DEVSHELL_ENTER_SECRETS_FOR
  for _ds_word in ${_DEVSHELL_SECRETS-}; do
    _ds_name=${_ds_word%%=*}
    [[ $_ds_name != [[:alpha:]_]* || $_ds_name == *[![:alnum:]_]* ]] || _ds_held+=$'\037'"$_ds_word ${!_ds_name-}"
  done
  export -n _ds_held
  # In this mode an interactive shell's start-up files enter.
  [[ ${_ds_mode-} != bare || ! $_ds_held ]] || export _DEVSHELL_ENTER_SECRETS=$_ds_held
}

# Arguments: the start of a word, up to its last dot. Succeeds if it has put the held value in _ds_value.
_devshell_reuse_secret() {
  local _ds_sum
  [[ ${_ds_held-} == *$'\037'"$1"* ]] || return
  _ds_value=${_ds_held#*$'\037'"$1"}
  _ds_value=${_ds_value%%$'\037'*}
  set -- "${_ds_value%% *}"
  _ds_value=${_ds_value#* }
  _devshell_checksum "$_ds_value"
  [[ $_ds_value && $_ds_sum == "$1" ]]
}

# Puts the output of _ds_code in _ds_value, and its exit code in _ds_status. Piped input is for the user's command.
_devshell_ask_for_secret() {
  local _ds_input=/dev/null
  if [[ -t 0 ]]; then
    eval "_ds_value=$_ds_code"
  else
    if (: </dev/tty) 2>/dev/null; then _ds_input=/dev/tty; fi
    eval "_ds_value=$_ds_code" <"$_ds_input"
  fi
  _ds_status=$?
  # A program for Windows ends its line with this.
  _ds_value=${_ds_value%$'\r'}
}

# Puts in _ds_log the pipe through which GitHub's runner reads this step. Our own output may be captured or kept in a
# file, which must not get a secret. The step is the outermost process with our GITHUB_ENV, as each step has its own.
_devshell_find_step_log() {
  local _ds_pid=$$ _ds_step='' _ds_text _ds_input
  while read -r _ds_text <"/proc/$_ds_pid/stat"; do
    # shellcheck disable=SC2086
    set -- ${_ds_text##*) }
    while IFS= read -r -d '' _ds_text; do
      [[ $_ds_text != "GITHUB_ENV=$GITHUB_ENV" ]] || _ds_step=$_ds_pid
    done <"/proc/$_ds_pid/environ"
    _ds_pid=$2
  done 2>/dev/null
  for _ds_log in "/proc/$_ds_step/fd/"{2,1}; do
    # After `exec 2> >(tee log)`, the pipe is the input of a program other than the runner.
    for _ds_input in /proc/[0-9]*/fd/0; do [[ ! $_ds_input -ef $_ds_log ]] || continue 2; done
    [[ ! -p $_ds_log ]] || return 0
  done
  return 1
}

# The runner matches masks line by line. The lone braces of a secret in JSON would put stars all over the log.
_devshell_mask_secret() {
  local _ds_log _ds_line IFS=$' \t\n'
  [[ ${GITHUB_ACTIONS-} && ${GITHUB_ENV-} ]] && _devshell_find_step_log || return 0
  printf '%s\n' "${_ds_value//$'\r'/$'\n'}" | while read -r _ds_line; do
    [[ $_ds_line != *[!][{},]* ]] || printf '::add-mask::%s\n' "${_ds_line//%/%25}"
  done >"$_ds_log"
}

# Arguments: a name, and what its command did wrong.
_devshell_refuse_secret() {
  local _ds_level=$_ds_severity _ds_result=''
  [[ ${DIRENV_IN_ENVRC-} != 1 && ! ${_ds_secrets_for-} ]] || _ds_level=warning
  if [[ $_ds_level == error ]]; then _ds_failure=1; else _ds_result=", so it is not set"; fi
  printf '%s: the command for the secret %s %s%s\n' "$_ds_level" "$1" "$2" "$_ds_result" >&2
  printf '  help: unlock or sign in to your secret manager, then %s\n' "${_ds_result:+run \`devshell reload\` to }try again" >&2
  _devshell_unset "$1"
}

# Arguments: a name, its key, the bash word that runs its command, then the variables that the command reads.
_devshell_secret() {
  local _ds_secret=$1 _ds_start=$1=$2. _ds_code=$3 _ds_read='' _ds_name _ds_sum _ds_value _ds_status _ds_words='' IFS=$' \t\n'
  shift 3
  for _ds_name in DEVSHELL_USE "$@"; do
    _devshell_checksum "${!_ds_name-}"
    _ds_read+=$_ds_sum-
  done
  _ds_start+=$_ds_read.
  if ! _devshell_reuse_secret "$_ds_start"; then
    if ((_ds_failure)) || [[ ${_ds_secrets_for-} == nothing ]]; then return; fi
    _devshell_ask_for_secret
    if ((_ds_status)); then _devshell_refuse_secret "$_ds_secret" "failed with exit code $_ds_status"; return; fi
    if [[ $_ds_value != *[![:space:]]* ]]; then _devshell_refuse_secret "$_ds_secret" "printed nothing"; return; fi
    # Linux starts no program while one variable is over 128 KiB.
    if ((${#_ds_value} > 130000)); then _devshell_refuse_secret "$_ds_secret" "printed too much for a variable"; return; fi
    _devshell_mask_secret
  fi
  _devshell_set "$_ds_secret" "$_ds_value"
  for _ds_name in ${_DEVSHELL_SECRETS-}; do
    [[ $_ds_name == "$_ds_secret="* ]] || _ds_words+="$_ds_name "
  done
  _devshell_checksum "$_ds_value"
  [[ $_ds_value == *$'\037'* ]] || _devshell_set _DEVSHELL_SECRETS "$_ds_words$_ds_start$_ds_sum"
}

# This file is read before any project is left. A caller's `set -x` must not show the values.
_devshell_hold_secrets 2>/dev/null
