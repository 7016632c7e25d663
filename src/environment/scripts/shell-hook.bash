# shellcheck shell=bash
# Runs a Nix shell's shellHook with the temporary folder that Nix would give it. The folder is the same at each entry,
# so that two terminals agree on a path such as $TMPDIR/socket.
# shellcheck disable=SC2034,SC2154

_ds_temporary=/tmp
[[ ! -d ${TMPDIR-} ]] || _ds_temporary=${TMPDIR%/}
# Inside `nix develop`, or an entry whose hook kept the folder, do not nest.
_ds_temporary=${_ds_temporary%/nix-shell.*}/nix-shell.$EUID-$_ds_project_key
[[ -e $_ds_temporary ]] || mkdir -m 700 "$_ds_temporary" 2>/dev/null || :
# Another user could have taken the name.
[[ -d $_ds_temporary && -O $_ds_temporary && ! -L $_ds_temporary ]] || _ds_temporary=$(mktemp -d /tmp/nix-shell.XXXXXX)

_ds_earlier_folders=()
for _ds_folder_name in NIX_BUILD_TOP TMP TMPDIR TEMP TEMPDIR; do
  _ds_earlier_folders+=("$_ds_folder_name${!_ds_folder_name+=}${!_ds_folder_name-}")
  export "$_ds_folder_name=$_ds_temporary"
done

# Hooks were written for `nix develop`, which does not warn about a command that fails.
_ds_warned=1
eval "$shellHook"
_ds_hook_status=$?

# The user's own temporary folder comes back, unless the hook chose another.
for _ds_earlier in "${_ds_earlier_folders[@]}"; do
  _ds_folder_name=${_ds_earlier%%=*}
  [[ ${!_ds_folder_name-} == "$_ds_temporary" ]] || continue
  if [[ $_ds_earlier == *=* ]]; then export "${_ds_earlier?}"; else unset -v "$_ds_folder_name"; fi
done
return "$_ds_hook_status"
