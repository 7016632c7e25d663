# shellcheck shell=bash
# Runs a command that may install programs, and then gives those their launchers.
# shellcheck disable=SC2064

# A command in the background would otherwise have no input, and ignore Ctrl-C.
(trap - INT QUIT; exec -- "$@") <&0 &
for _ds_signal in HUP INT QUIT TERM; do trap "kill -$_ds_signal $! 2>/dev/null" "$_ds_signal"; done
# A signal ends `wait` early.
until wait $!; _ds_status=$?; ! kill -0 $! 2>/dev/null; do :; done
trap - HUP INT QUIT TERM

# shellcheck disable=SC1091
(_ds_program='' && source "${0%/*}/.launch.bash") </dev/null &>/dev/null
exit "$_ds_status"
