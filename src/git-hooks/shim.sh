# shellcheck shell=sh disable=SC2030,SC2031,SC2154,SC3013
# Finds devshell and calls it. Do not edit: the hooks are in devshell.toml, and `devshell hooks uninstall` removes this.
# Variables start with _ds_ so as to change none that the hooks inherit.
export _DEVSHELL_UNATTENDED=$$

# Other hook managers move a shim aside and call it, while the shim in its place calls them.
if [ "${_DEVSHELL_HOOK_CALLER-}" = "$_ds_name $PWD" ] && ! [ "$0" -ef "${_DEVSHELL_HOOK_SHIM-}" ]; then exit 0; fi
case $0 in /*) _ds_self=$0 ;; *) _ds_self=$PWD/$0 ;; esac

# An editor's PATH may hold next to nothing, so the binary that installed the hooks comes first.
_ds_common=.git _ds_recorded=''
if [ -n "${GIT_DIR-}" ] || [ ! -d .git ]; then
  _ds_common=$(PATH=${PATH:+$PATH:}/usr/bin:/bin:/run/current-system/sw/bin && git rev-parse --git-common-dir)
fi
[ ! -r "$_ds_common/devshell-hooks" ] || { read -r _ds_line && read -r _ds_line _ds_recorded; } <"$_ds_common/devshell-hooks"
_ds_folders=${PATH-}:${HOME-}/.local/bin:${HOME-}/.nix-profile/bin:${XDG_STATE_HOME:-${HOME-}/.local/state}/nix/profile/bin
_ds_folders=$_ds_folders:/etc/profiles/per-user/${USER-}/bin:/run/current-system/sw/bin:/nix/var/nix/profiles/default/bin:
_ds_binary=$_ds_recorded
while :; do
  # A relative folder on PATH would let a branch bring its own program.
  if [ "${_ds_binary#/}" != "$_ds_binary" ] && [ -f "$_ds_binary" ] && [ -x "$_ds_binary" ]; then
    # KEEP_BUN_VARIABLES
    exec "$_ds_binary" hooks shim "$_ds_format" "$_ds_name" "$_ds_self" "$_ds_common" ${1+--} "$@"
  fi
  [ -n "$_ds_folders" ] || break
  _ds_binary=${_ds_folders%%:*}/devshell _ds_folders=${_ds_folders#*:}
done

_ds_kept=${_ds_self%/*}/before-devshell.$_ds_name
[ ! -x "$_ds_kept" ] || _DEVSHELL_HOOK_CALLER="$_ds_name $PWD" _DEVSHELL_HOOK_SHIM=$_ds_self "$_ds_kept" "$@" || exit
# In a shared folder, a shim also meets repositories that do not use devshell.
[ -n "$_ds_recorded" ] || [ ! -e "${_ds_self%/*}/devshell-repositories" ] || exit 0
echo "$_ds_label: the $_ds_name hook did not run: devshell is no longer at ${_ds_recorded:-its place}, nor on PATH" >&2
echo "  help: install devshell again and run \"devshell hooks install\", or delete $_ds_self" >&2
[ "$_ds_label" = warning ]
