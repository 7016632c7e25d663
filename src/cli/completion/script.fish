# Tab completion for devshell.

function _devshell_suggest
    set -l current (commandline -ct)
    set -l before (commandline -opc | string escape)
    set -l names (BUN_OPTIONS= BUN_BE_BUN= command devshell complete fish "$before $current" 2>/dev/null)
    switch "$names[1]"
        case files
            # A command that has no completions gets fish's own for files.
            complete -C "_devshell_any_file $current"
        case folders
            complete -C "_devshell_any_file $current" | string match -e -r '/$'
        case programs
            complete -C "$current"
        case '*'
            string join \n -- $names[2..]
    end
end

complete -c devshell -e
complete -c devshell -f -a '(_devshell_suggest)'
