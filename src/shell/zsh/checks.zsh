# The checks of a script that need more than `test`. src/shell/bash/checks.bash describes the functions.

zmodload -F zsh/mapfile p:mapfile

_devshell_file_is() {
  [[ $mapfile[$1] == "$2" ]]
}

_devshell_parts_are() {
  _devshell_file_is $1 "${(pj:\0:)@[2,-1]}"
}

# The script defines _devshell_compare_times, for the files in _devshell_timed.
_devshell_compare_files() {
  local _ds_file _ds_text
  _devshell_compare_times || return
  for _ds_file _ds_text in "${(@)_devshell_files:^_devshell_texts}"; do
    _devshell_file_is $_ds_file "$_ds_text" || return
  done
}

# Comparing is slow in zsh, but it can see a file's change time, which no program can set back. That time counts in
# seconds, so it vouches only for a file that was compared after that second had passed.
if zmodload -F zsh/stat b:zstat 2>/dev/null && zmodload -F zsh/datetime p:EPOCHSECONDS 2>/dev/null; then
  _devshell_files_hold() {
    local _ds_times _ds_inodes _ds_now=$EPOCHSECONDS
    {
      zstat -A _ds_times +ctime -- $_devshell_files $_devshell_timed &&
        zstat -A _ds_inodes +inode -- $_devshell_files $_devshell_timed
    } 2>/dev/null || return
    [[ "$_ds_times $_ds_inodes" == "${_devshell_compared-}" ]] && return
    _devshell_compare_files || return
    ((${${(@On)_ds_times}[1]} >= _ds_now - 1)) || _devshell_compared="$_ds_times $_ds_inodes"
  }
else
  _devshell_files_hold() {
    _devshell_compare_files
  }
fi

_devshell_is_running() {
  kill -0 $1 2>/dev/null
}

_devshell_cut_from() {
  [[ -r $1 ]] && _ds_lines=("${(@f)mapfile[$1]}")
}

_devshell_cut() {
  local _ds_line _ds_code
  while (($#)); do
    _ds_line=$_ds_lines[$2]
    (($#_ds_line == $3)) && _ds_line=$_ds_line[$4+1,$4+$5] && [[ $_ds_line != *[\'\\]* ]] || return
    _ds_code+=$1$_ds_line
    shift 5
  done
  _ds_dotenv+=$_ds_code
}

_devshell_end_cuts() {
  _ds_dotenv+=$1 _ds_lines=()
}
