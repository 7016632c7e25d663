# shellcheck shell=bash
# Usage: run ENTERING NAME [ARG...]. Installed shims call this, so its path and arguments must never change.
# ENTERING is the list of projects that were being entered before this one; see src/git-hooks/shim.sh.
if [[ $1 ]]; then export _DEVSHELL_HOOK_ENTERING=$1; else unset _DEVSHELL_HOOK_ENTERING; fi
_ds_hook=${0%/*}/$2
if [[ -e $_ds_hook ]]; then exec "$_ds_hook" "${@:3}"; fi
# From this one, success would tell git that no file has changed.
[[ $2 != fsmonitor-watchman ]]
