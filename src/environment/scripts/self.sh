# shellcheck shell=sh
# Starts the devshell that made this environment (the line above sets $binary and $build), or else the one on PATH.
# shellcheck disable=SC2154
set -- --from-build "$build" "$@"
unset BUN_OPTIONS BUN_BE_BUN
if [ -x "$binary" ]; then exec "$binary" "$@"; fi
if command -v devshell >/dev/null; then exec devshell "$@"; fi
echo "error: this needs the devshell program, which is no longer at $binary" >&2
echo "  help: install devshell again, or put it on PATH" >&2
exit 127
