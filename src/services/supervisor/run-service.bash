# shellcheck shell=bash
# Becomes a service, its check or its stop command. The lines above set _ds_limit (its mark as a number, which
# family.ts explains), _ds_terminal, and the arguments: the program that sets its variables and enters its folder.
# shellcheck disable=SC2154,SC2016
become() {
  ulimit -Sx "$_ds_limit" 2>/dev/null
  builtin cd -- "$PRJ_ROOT" && exec "$@"
  exit 1
}
[[ $_ds_terminal ]] || become "$@"

# The end of a terminal's first process hangs up on all others, which would kill a daemon and, with the supervisor,
# every service. So this bash stays as that process. It reports the pid and the exit code on descriptor 3, and ends
# when the supervisor closes that.
trap : HUP INT QUIT TERM USR1 USR2
exec 4>&2 2>/dev/null
(
  "$BASH" --norc -p -c 'echo "$PPID"' >&3
  exec 2>&4 3>&- 4>&-
  # A pager would wait for a key that nobody presses.
  export PAGER=cat GIT_PAGER=cat
  become "$@"
)
echo "$?" >&3
while read -r <&3 || (($? > 128)); do :; done
