# shellcheck shell=bash
# Comes before the script that `nix print-dev-env` gives. The binary's choices arrive as code in _DEVSHELL_DEVELOP.
# shellcheck disable=SC1090,SC2034,SC2154

eval "$_DEVSHELL_DEVELOP"
if [[ $_ds_mode == interactive && $- != *i* ]]; then exec "$BASH" --rcfile "$0" -i; fi
unset _DEVSHELL_DEVELOP
_ds_command=("$@")
set --

if [[ $_ds_mode == interactive ]]; then
  # The shell hook would put a project's tools before this shell's.
  _devshell_paused=1
  if [[ -e ~/.bashrc ]]; then source ~/.bashrc; fi
  _ds_bash=$BASH
  shopt -u expand_aliases
fi
