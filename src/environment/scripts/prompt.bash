# shellcheck shell=bash
# The name stays a variable, so that nothing in it is read as prompt code.
# shellcheck disable=SC2016
PS1='[${DEVSHELL_NAME-}] '${PS1-'\$ '}
