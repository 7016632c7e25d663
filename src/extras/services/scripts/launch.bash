# shellcheck shell=bash
# Starts the binary, and keeps for the services what it would otherwise change or obey.
export _DEVSHELL_SERVICES_BASH=$BASH
[[ ! ${BUN_OPTIONS+x} ]] || export _DEVSHELL_SERVICES_BUN_OPTIONS=$BUN_OPTIONS
_DEVSHELL_SERVICES_OPEN_FILES=$(ulimit -Sn) exec "$DEVSHELL_DIR/.devshell/self" services "$@"
