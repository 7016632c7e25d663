#!/bin/sh
# Stands before Poetry, PDM or Pipenv on PATH. They use the active virtualenv for every project, so one project's sync
# would remove another's packages. This gives each project the virtualenv that uv would give it.
# Under its own name, it takes the manager's name first, and only prints that virtualenv.
name=${0##*/} only_prints=
[ "$name" != python-manager.sh ] || { name=$1 only_prints=1 && shift; }

# Prints the folder of the project that the arguments mean.
project_folder() {
  while [ $# -gt 0 ] && [ "$1" != run ]; do
    case $1 in
      -C | -P | -p | --directory | --project) CDPATH='' cd -- "${2-}" || return ;;
      --directory=* | --project=*) CDPATH='' cd -- "${1#*=}" || return ;;
      -[CP]?*) CDPATH='' cd -- "${1#-?}" || return ;;
    esac
    shift
  done
  manifest=pyproject.toml
  [ "$name" != pipenv ] || manifest=Pipfile
  cd -P . || return
  until [ -f "$manifest" ]; do
    [ "$PWD" != / ] && cd .. || return
  done
  pwd
}

# A virtualenv that the user chose has another name, and stays.
if [ ".data/python/${VIRTUAL_ENV##*/}" = "${UV_PROJECT_ENVIRONMENT-}" ] && root=$(project_folder "$@" 2>/dev/null); then
  own=$root/$UV_PROJECT_ENVIRONMENT
  if [ ! -e "$own/bin/python" ]; then
    mkdir -p "$own" && echo '*' >"$own/.gitignore" || exit
    python=$VIRTUAL_ENV/bin/python
    "$python" -m venv "$own" >/dev/null 2>&1 || "$python" -m venv --without-pip "$own" >&2 || exit
  fi
  export VIRTUAL_ENV="$own"
fi
[ -z "$only_prints" ] || { printf %s "${VIRTUAL_ENV-}" && exit; }

program=
set -f
IFS=:
for folder in $PATH; do
  candidate=${folder:-.}/$name
  if [ -f "$candidate" ] && [ -x "$candidate" ] && [ "${folder%/python/wrappers}" = "$folder" ]; then
    program=$candidate
    break
  fi
done
unset IFS
if [ -z "$program" ]; then
  printf 'error: %s is not installed\n  help: devshell add %s\n' "$name" "$name" >&2
  exit 127
fi
exec "$program" "$@"
