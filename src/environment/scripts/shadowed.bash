# shellcheck shell=bash
# Stands first on PATH while the command of the same name runs, so that the command reaches the program that it
# shadows instead of itself. The lines above set _ds_name, _ds_commands (our bin folder) and _ds_packages.
# shellcheck disable=SC2154
_ds_rest=$_ds_packages:$PATH:
while [[ $_ds_rest ]]; do
  _ds_folder=${_ds_rest%%:*} _ds_rest=${_ds_rest#*:}
  [[ -f $_ds_folder/$_ds_name && -x $_ds_folder/$_ds_name ]] || continue
  [[ $_ds_folder -ef $_ds_commands || $_ds_folder == */.devshell/shadowed/* ]] || exec "$_ds_folder/$_ds_name" "$@"
done
printf 'error: the command "%s" calls itself, and no other program has that name\n' "$_ds_name" >&2
printf '  help: add the package that has it, or rename the command\n' >&2
exit 127
