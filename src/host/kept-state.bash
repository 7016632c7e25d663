# shellcheck shell=bash
# Notes, as bash code, what a start of the binary would change or obey: Bun reads its two variables and raises the
# limit on open files, and macOS strips DYLD_*. The programs that the binary starts for the user run that code first.
_DEVSHELL_KEPT="ulimit -Sn $(ulimit -Sn) 2>/dev/null;"
for _ds_name in "${!DYLD_@}" BUN_OPTIONS BUN_BE_BUN; do
  [[ ! ${!_ds_name+x} ]] || printf -v _DEVSHELL_KEPT '%s export %s=%q;' "$_DEVSHELL_KEPT" "$_ds_name" "${!_ds_name}"
done
unset -v BUN_OPTIONS BUN_BE_BUN
export _DEVSHELL_KEPT _DEVSHELL_SERVICES_BASH=$BASH
