# shellcheck shell=bash
# Compares files with the content that the hook's script was made from.
# shellcheck disable=SC2015,SC2094,SC2154

# The script sets _devshell_files and _devshell_texts, and has checked that the files can be read.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)); then
  # Twice as fast as read. A second item means that the file has a NUL.
  _devshell_texts_hold() {
    local _ds_index _ds_text
    for _ds_index in "${!_devshell_files[@]}"; do
      mapfile -d '' _ds_text <"${_devshell_files[_ds_index]}"
      [[ ! ${_ds_text[1]+x} ]] && [ "${_ds_text[0]-}" = "${_devshell_texts[_ds_index]}" ] || return
    done
  }
else
  _devshell_texts_hold() {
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
