# shellcheck shell=bash
# Usage: run ENTERING NAME [ARG...]. Installed shims call this, so its path and arguments must never change.
# ENTERING is the list of projects that were being entered before this one; see src/git-hooks/shim.sh.
_ds_own=${0%/*/*} _ds_name=$2 _ds_hook=${0%/*}/$2 _ds_status=0

# macOS takes the DYLD_ variables away when the shim's /bin/sh starts. Only entering again brings them back.
if [[ ${_DEVSHELL_UNDO-} == *" DYLD_"* && ! ${_DEVSHELL_HOOK_ENTERING-} && ! ${!DYLD_*} ]]; then
  _DEVSHELL_HOOK_ENTERING=$PRJ_ROOT$'\n' exec "$BASH" --norc -p "$_ds_own/launch.bash" \
    --hide GIT_DIR --hide GIT_INDEX_FILE --hide GIT_WORK_TREE -- "$0" "$@"
fi

if [[ $1 ]]; then export _DEVSHELL_HOOK_ENTERING=$1; else unset _DEVSHELL_HOOK_ENTERING; fi
shift 2
_ds_request=${_DEVSHELL_HOOK_REQUEST:-jobs}
unset _DEVSHELL_HOOK_REQUEST

if [[ $_ds_name == fsmonitor-watchman ]]; then
  # Success without an answer would tell git that no file has changed.
  [[ -e $_ds_hook ]] || exit 1
  exec "$_ds_hook" "$@"
fi

if [[ -e $_ds_hook ]]; then
  # The text and the jobs each get all of git's input.
  if [[ -e $_ds_hook.jobs && $_ds_name =~ ^(pre-push|post-rewrite|reference-transaction)$ && ! -t 0 ]]; then
    IFS= read -r -d '' _ds_input || :
    exec < <(printf %s "$_ds_input")
    "$_ds_hook" "$@" < <(printf %s "$_ds_input") || _ds_status=$?
  else
    "$_ds_hook" "$@" || _ds_status=$?
  fi
fi
if ((_ds_status)); then
  [[ ! -e $_ds_hook.jobs ]] || _ds_more=', so its jobs did not run'
  echo "devshell: the $_ds_name hook failed with exit code $_ds_status${_ds_more-}" >&2
  exit "$_ds_status"
fi
[[ -e $_ds_hook.jobs ]] || exit 0

# These would change the binary, or not reach it. Each job gets them back.
for _ds_variable in BUN_OPTIONS BUN_BE_BUN ${!DYLD_*}; do
  [[ ! ${!_ds_variable+x} ]] || export "_DEVSHELL_HOOK_$_ds_variable=${!_ds_variable}"
done
exec "$_ds_own/self" hooks shim -- 1 "$_ds_request" "$_ds_name" "$@"
