# shellcheck shell=bash
# Every launcher sources this file, after setting _ds_program. The lines above it name the project and its folders.
# It uses the shell hook's checks, and starts the binary only when one of them fails.
# shellcheck disable=SC1090,SC1091,SC2034,SC2154,SC2317,SC2329

_ds_arguments=("$@")

# The last line of a script.
_devshell_launcher() {
  _ds_environment=$1 _ds_bash=$2 _ds_locale=$3 _ds_notice=$4
}

# The answer of a binary of another build, which has written the launchers in the folder $1 anew.
_devshell_start_again() {
  [[ ! $1 -ef $_ds_launchers ]] || exec "$_ds_launchers/$_ds_program" "${_ds_arguments[@]}"
  printf 'error: the launcher of %s is of another release of devshell\n  help: as its owner, run "devshell bin" in %s\n' "$_ds_program" "$_ds_project" >&2
  exit 1
}

_devshell_ask_for_launcher() {
  if [[ ! -d $_ds_project ]]; then
    printf 'error: the launcher of %s belongs to the project %s, which is gone\n' "$_ds_program" "$_ds_project" >&2
    printf '  help: if it has moved, run "devshell bin" there for its new launchers\n' >&2
    exit 127
  fi
  [[ -x $_devshell_bin ]] || _devshell_bin=$(type -P devshell)
  if [[ ! $_devshell_bin ]]; then
    printf 'error: the launcher of %s needs the devshell program, which is gone\n  help: install it again, then run: devshell bin\n' "$_ds_program" >&2
    exit 127
  fi
  _ds_script=$(
    unset -v BUN_OPTIONS BUN_BE_BUN
    # Cron and editors often lack the variables that moved these folders.
    [[ ! -O $_ds_launchers ]] || export XDG_CACHE_HOME=$_ds_cache_home XDG_DATA_HOME=$_ds_data_home
    builtin cd / && exec "$_devshell_bin" bin --config "$_ds_project" --use "$_ds_use" --script --made-by "$_devshell_build" </dev/null
  ) || exit
  eval "$_ds_script"
}

export _DEVSHELL_UNATTENDED=$$
_ds_environment='' _ds_override=${DEVSHELL_NIXPKGS-}
# Another user, such as root under sudo, needs a trust of their own.
[[ ! -O $_ds_script ]] || source "$_ds_script" 2>/dev/null
if [[ ! $_ds_environment ]] || ! _devshell_fresh || ! _devshell_usable; then _devshell_ask_for_launcher; fi
# follow.bash wants only the launchers brought up to date.
[[ $_ds_program ]] || exit 0
[[ ! $_ds_notice ]] || printf 'devshell: %s\n' "$_ds_notice" >&2

export _DEVSHELL_ENTER_ROOT=$_ds_project _DEVSHELL_ENTER_DOTENV=$_ds_dotenv
set -- "$_ds_launchers" "$_ds_environment" "$_ds_program" "$@"
if [[ $_ds_bash && ! $_ds_bash -ef $BASH ]]; then
  [[ ! $_ds_locale ]] || export LOCALE_ARCHIVE=$_ds_locale
  exec "$_ds_bash" --norc -p "$_ds_launchers/.enter.bash" "$@"
fi
source "$_ds_launchers/.enter.bash"
