# shellcheck shell=bash
# Runs between startup steps. If the variable $_ds_watched has changed, it blames the step $_ds_probed.
# shellcheck disable=SC2154

_devshell_look "$_ds_watched"
_ds_state=${_ds_had#unexported}$_ds_before
[[ ! $_ds_probed || $_ds_state == "$_ds_watched_state" ]] || export DEVSHELL_EXPLAINED="${DEVSHELL_EXPLAINED-} $_ds_probed"
_ds_watched_state=$_ds_state
