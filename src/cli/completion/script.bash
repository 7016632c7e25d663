# shellcheck shell=bash
# Tab completion for devshell. The binary works out the names, and quotes them.

_devshell_suggest() {
  local kind='' line
  COMPREPLY=()
  while IFS= read -r line; do
    if [[ $kind ]]; then COMPREPLY+=("$line"); else kind=$line; fi
  done <<<"$(BUN_OPTIONS='' BUN_BE_BUN='' command devshell complete bash "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)"
  # Bash 3.2 has no compopt, and offers files wherever there is nothing else.
  case $kind in
    files) ;;
    folders) compopt +o default -o dirnames 2>/dev/null ;;
    programs)
      compopt -o filenames 2>/dev/null
      while IFS= read -r line; do
        [[ ! $line ]] || COMPREPLY+=("$line")
      done <<<"$(compgen -c -- "$2")"
      ;;
    *) compopt +o default 2>/dev/null ;;
  esac
  return 0
}

complete -o default -F _devshell_suggest devshell
