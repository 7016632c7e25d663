# shellcheck shell=bash
# Comes after the script that `nix print-dev-env` gives.
# shellcheck disable=SC2034,SC2154

case $_ds_mode in
  command) exec -- "${_ds_command[@]}" ;;
  phase)
    # stdenv's checkPhase expects buildPhase to have set this.
    foundMakefile=1
    if declare -F runPhase >/dev/null; then runPhase "${_ds_phase}Phase"; else runHook "${_ds_phase}Phase"; fi
    ;;
  input)
    IFS= read -r -d '' _ds_input || :
    eval "$_ds_input"
    ;;
  interactive)
    shopt -s expand_aliases
    PS1=$_ds_prompt_prefix${_ds_prompt:-${PS1-}}$_ds_prompt_suffix
    # stdenv's own bash has no line editing.
    if [[ $_ds_packaged_bash ]]; then SHELL=$_ds_bash PATH=${_ds_bash%/*}${PATH:+:$PATH}; fi
    ;;
esac
