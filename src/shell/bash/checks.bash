# shellcheck shell=bash
# The checks of a script that need more than `test`: the content of files, a build, and the dotenv values.
# shellcheck disable=SC2015,SC2094,SC2154

# The script sets _devshell_files and _devshell_texts, and has checked that the files can be read.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  # Twice as fast as read. A second item means that the file has a NUL.
  _devshell_files_hold() {
    local _ds_index _ds_text
    for _ds_index in "${!_devshell_files[@]}"; do
      mapfile -d '' _ds_text <"${_devshell_files[_ds_index]}"
      [[ ! ${_ds_text[1]+x} ]] && [ "${_ds_text[0]-}" = "${_devshell_texts[_ds_index]}" ] || return
    done
  }
else
  _devshell_files_hold() {
    local _ds_index _ds_whole
    for _ds_index in "${!_devshell_files[@]}"; do
      # A read that succeeds has met a NUL.
      IFS= read -r -d '' _ds_whole <"${_devshell_files[_ds_index]}" && return 1
      [ "$_ds_whole" = "${_devshell_texts[_ds_index]}" ] || return
    done
  }
fi

# For a file with NUL bytes, given as the parts between them.
_devshell_parts_are() {
  local _ds_text
  {
    while shift && LC_ALL=C IFS= read -r -d '' _ds_text; do
      (($# > 1)) && [ "$_ds_text" = "$1" ] || return
    done
    (($# == 1)) && [ "$_ds_text" = "$1" ]
  } <"$1" 2>/dev/null
}

_devshell_is_running() {
  kill -0 "$1" 2>/dev/null
}

# Reads the dotenv file that the next cuts are from.
_devshell_cut_from() {
  _devshell_read_lines "$1" 2>/dev/null
}

# Adds to _ds_dotenv. Arguments: groups of code, a line's number and length, a start and a length.
# Fails if the file is not as the binary saw it. The cut goes inside single quotes, and so must need no escape.
_devshell_cut() {
  local _ds_line
  while (($#)); do
    _ds_line=${_ds_lines[$2 - 1]-}
    ((${#_ds_line} == $3)) && _ds_line=${_ds_line:$4:$5} && [[ $_ds_line != *[\'\\]* ]] || return
    _ds_dotenv+=$1$_ds_line
    shift 5
  done
}

_devshell_end_cuts() {
  _ds_dotenv+=$1 _ds_lines=()
}

if ((BASH_VERSINFO[0] >= 4)); then
  _devshell_read_lines() {
    mapfile -t _ds_lines <"$1"
  }
else
  _devshell_read_lines() {
    local _ds_line
    _ds_lines=()
    while IFS= read -r _ds_line || [[ $_ds_line ]]; do _ds_lines+=("$_ds_line"); done <"$1"
  }
fi
