# shellcheck shell=bash
# Makes the virtualenv unless its stamp names this interpreter and this folder. The check starts no process.
_devshell_python_venv() {
  local stamp=$VIRTUAL_ENV/devshell-stamp wanted="$DEVSHELL_PYTHON $VIRTUAL_ENV" found='' program
  [[ ! -f $stamp ]] || IFS= read -r -d '' found <"$stamp"
  [[ $found == "$wanted" && -x $VIRTUAL_ENV/bin/python ]] && return
  for program in "$DEVSHELL_PYTHON"/bin/{python3,pypy3}; do
    [[ -x $program ]] || continue
    "$program" -I "$DEVSHELL_DIR/.devshell/python-venv.py" "$stamp" "$wanted"
    return
  done
  printf 'error: a virtualenv needs Python 3, and %s has no bin/python3\n' "$DEVSHELL_PYTHON"
  printf '  help: in [language.python], name another package or set venv = false\n'
  return 1
}

# The package may be for other platforms only.
[[ ! ${DEVSHELL_PYTHON-} || ! ${VIRTUAL_ENV-} ]] || _devshell_python_venv || exit
unset -f _devshell_python_venv
