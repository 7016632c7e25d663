# shellcheck shell=bash
# shellcheck disable=SC2016,SC2128,SC2154,SC2178,SC2179
# Runs last before every prompt, as many themes write theirs anew each time.
_devshell_prompt() {
  # The name stays a variable, so that nothing in it is read as prompt code.
  local _ds_status=$? _ds_tag='[${DEVSHELL_NAME-}] '
  [[ ${PS1-} == *"$_ds_tag"* ]] || PS1=$_ds_tag${PS1-'\$ '}
  return "$_ds_status"
}

_devshell_prompt
if ((${#PROMPT_COMMAND[@]} > 1)); then
  PROMPT_COMMAND+=('_devshell_prompt && :')
elif [[ ${PROMPT_COMMAND-} ]]; then
  PROMPT_COMMAND+=$'\n''${_devshell_paused:+_devshell_prompt} && :'
fi
