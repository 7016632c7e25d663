#compdef devshell
# Tab completion for devshell. Source it, or save it as _devshell in a folder of $fpath.

_devshell_suggest() {
  local line="${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX"
  local -a names
  names=("${(@f)$(BUN_OPTIONS= BUN_BE_BUN= command devshell complete zsh "$line" 2>/dev/null)}")
  local kind=$names[1]
  shift names
  [[ $kind == names ]] || compset -P '--[^=]#='
  case $kind in
    files) _files ;;
    folders) _files -/ ;;
    programs) _command_names -e ;;
    *) _describe devshell names ;;
  esac
}

if [[ ${funcstack[1]-} == _devshell ]]; then
  _devshell_suggest "$@"
else
  (( ${+functions[compdef]} )) || { autoload -Uz compinit && compinit -i; }
  compdef _devshell_suggest devshell
fi
