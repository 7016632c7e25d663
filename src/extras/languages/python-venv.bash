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

# Wheels find their C libraries through a folder on PYTHONPATH. This keeps it there after `PYTHONPATH=src pytest`.
_devshell_python_site() {
  local folder code='import os, sys; site = os.environ.get("DEVSHELL_DIR", "") + "/.devshell/python-site"; '
  code+='sys.flags.ignore_environment or site in sys.path or not os.path.isdir(site) or sys.path.insert(0, site)'
  for folder in "$VIRTUAL_ENV"/lib/*/site-packages; do
    [[ ! -w $folder || -s $folder/devshell.pth ]] || printf '%s\n' "$code" >"$folder/devshell.pth"
  done
}

# The package may be for other platforms only.
if [[ ${DEVSHELL_PYTHON-} && ${VIRTUAL_ENV-} ]]; then
  _devshell_python_venv || exit
  _devshell_python_site
fi
unset -f _devshell_python_venv _devshell_python_site
