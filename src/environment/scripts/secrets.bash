# shellcheck shell=bash
# Gets the value of a `secret`, or reuses the one that an outer entry got. Values travel only in pipes and variables.
#
# _DEVSHELL_SECRETS has a word for each secret that is set: NAME=KEY.READ.SUM. KEY stands for its place in the config,
# READ is a checksum of the variables that its command reads, and SUM is that of its value.
# Leaving a project removes its secrets, and a nested entry leaves first. So it holds them in _ds_held meanwhile: for
# each, the character \037, its word, a space and its value. _DEVSHELL_ENTER_SECRETS takes that text to another process.
# _DEVSHELL_ENTER_SECRETS_FOR is `steps` or `nothing` where the entry is for a command that reads no secret.
# _DEVSHELL_MASKED is set in GitHub Actions. It has NAME=SUM for each masked secret, or is `all` while `export github` asks.
# shellcheck disable=SC2154,SC2034,SC2016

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

# Only `export github` masks, as any other output may be captured or kept in a file. Arguments: the secret's name.
_devshell_warn_unless_masked() {
  local _ds_sum _ds_step="devshell${DEVSHELL_USE:+ --use $DEVSHELL_USE} export github${_ds_secrets_of:+ --mask $_ds_secrets_of}"
  _devshell_checksum "$_ds_value"
  [[ ${_DEVSHELL_MASKED-all} != all && " $_DEVSHELL_MASKED " != *" $1=$_ds_sum "* ]] || return 0
  printf 'warning: the secret %s is not masked in the log of GitHub Actions\n' "$1" >&2
  printf '  help: add an earlier step that runs `%s` in %s\n' "$_ds_step" "$_ds_root" >&2
  [[ " $_DEVSHELL_MASKED" != *" $1="* ]] ||
    printf '        another value of it is masked; one that changes each time must be in [env]\n' >&2
}

# Arguments: a name, and what its command did wrong.
_devshell_refuse_secret() {
  local _ds_level=$_ds_severity _ds_result='' _ds_help='unlock or sign in to your secret manager'
  ((_ds_status != 127)) || _ds_help='add the package that has its program with `devshell add`'
  [[ ${DIRENV_IN_ENVRC-} != 1 && ! ${_ds_secrets_for-} ]] || _ds_level=warning
  if [[ $_ds_level == error ]]; then _ds_failure=1; else _ds_result=", so it is not set"; fi
  printf '%s: the command for the secret %s %s%s\n' "$_ds_level" "$1" "$2" "$_ds_result" >&2
  printf '  help: %s, then %s\n' "$_ds_help" "${_ds_result:+run \`devshell reload\` to }try again" >&2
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
    _devshell_warn_unless_masked "$_ds_secret"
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
# Unlike GITHUB_ACTIONS, this outlives --pure.
[[ ! ${GITHUB_ACTIONS-} ]] || export _DEVSHELL_MASKED=${_DEVSHELL_MASKED-}
