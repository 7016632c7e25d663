# shellcheck shell=bash
# Comes before the shellHook, which must not keep a command or a phase from running. A prompt is as under Nix.
# shellcheck disable=SC2034,SC2064,SC2154,SC2317,SC2329

if [[ $_ds_mode != interactive ]]; then
  _ds_after_exec='return'
  _ds_step=shellHook
  trap _devshell_fail_unfinished EXIT
  _devshell_guard_exec
  set -T
  trap "$_ds_exec_trap" DEBUG
fi
