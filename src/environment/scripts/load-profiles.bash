# shellcheck shell=bash disable=SC1090
for _ds_profile in "$DEVSHELL_DIR"/etc/profile.d/*.sh; do
  if [[ -f $_ds_profile ]]; then source "$_ds_profile"; fi
done
