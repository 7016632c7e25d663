# shellcheck shell=bash
# The startup step that makes the virtualenv and its devshell.pth.
# Where the interpreter is only for other platforms, there is none.
[[ ${DEVSHELL_PYTHON-} && ${VIRTUAL_ENV-} ]] || exit 0
program=$DEVSHELL_PYTHON/bin/python3
[[ -x $program ]] || program=$DEVSHELL_PYTHON/bin/pypy3
if [[ ! -x $program ]]; then
  printf 'error: a virtualenv needs Python 3, and %s has no bin/python3\n' "$DEVSHELL_PYTHON"
  printf '  help: in [language.python], name another package or set venv = false\n'
  exit 1
fi
"$program" -I "$DEVSHELL_DIR/.devshell/python-venv.py" \
  "$VIRTUAL_ENV" "$DEVSHELL_PYTHON" "${UV_PROJECT_ENVIRONMENT-}" "${DEVSHELL_USE-}"
