# shellcheck shell=bash
# What `menu` needs to fit the terminal, with builtins alone where bash allows.
# shellcheck disable=SC2034,SC2154

if [[ ! ${COLUMNS-} ]]; then
  # Bash asks the terminal for its size after a child process has ended.
  shopt -s checkwinsize
  (:)
fi
# Before 4.3 only an interactive bash does.
if [[ ! ${COLUMNS-} && -t 2 ]] && ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 403)); then
  COLUMNS=$(PATH=$PATH:/bin:/usr/bin stty size <&2 2>/dev/null)
  COLUMNS=${COLUMNS#* }
fi
case ${COLUMNS-} in '' | 0 | *[!0-9]*) _ds_columns=100000 ;; *) _ds_columns=$COLUMNS ;; esac
_ds_root=${PRJ_ROOT:-$PWD}

# Prints help that is known only now. Arguments: the column where it starts, the one where it must end, and tokens.
_devshell_wrap_help() {
  local _ds_value _ds_line _ds_words _ds_word _ds_at=$1 _ds_gap='' _ds_break
  printf -v _ds_break '\n%*s' "$1" ''
  _devshell_expand "${@:3}"
  _ds_value+=$'\n'
  while [[ $_ds_value ]]; do
    _ds_line=${_ds_value%%$'\n'*} _ds_value=${_ds_value#*$'\n'}
    set -f
    # shellcheck disable=SC2206
    _ds_words=($_ds_line)
    for _ds_word in "${_ds_words[@]}"; do
      if ((_ds_at > $1 && _ds_at + 1 + ${#_ds_word} > $2)); then _ds_gap=$_ds_break _ds_at=$(($1 - 1)); fi
      printf '%s%s' "$_ds_gap" "$_ds_word"
      _ds_at=$((_ds_at + ${#_ds_word} + (${#_ds_gap} > 0))) _ds_gap=' '
    done
    _ds_gap=$_ds_break _ds_at=$(($1 - 1))
  done
}
