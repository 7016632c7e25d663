# What entering needs beside the variables: bash for a project's own code, and the packages' completions.

function _devshell_dotenv
    eval "$_ds_dotenv"
end

function _devshell_enter_with_bash
    set -l _ds_motd
    test -n "$_ds_no_motd"; or set _ds_motd --motd "$COLUMNS"
    set -l _ds_report (begin
        set -lx _DEVSHELL_ENTER_ROOT $_ds_root
        set -lx _DEVSHELL_ENTER_DOTENV "$_ds_dotenv"
        test -z "$argv[1]"; or set -lx LOCALE_ARCHIVE $argv[1]
        command $argv[2..] --mode fish $_ds_motd | string collect
    end)
    set -g _ds_ran_code 1
    test -n "$_ds_report"; or return
    eval "$_ds_report"
    return 0
end

function _devshell_greet_with_bash
    _DEVSHELL_ENTER_ROOT=$_ds_root command $argv --mode motd --motd "$COLUMNS"
end

# Arguments: a completion file and its command. The file is read at the first Tab; the user's own completion stays.
# A change of fish_complete_path would make fish forget, for good, every completion that it has loaded.
function _devshell_complete
    set -l _ds_own (string match -v '*/generated_completions' -- $fish_complete_path)/$argv[2].fish
    path is -f -- $_ds_own ''; and return 0
    # From 4.1, fish's own files are inside the program.
    status get-file completions/$argv[2].fish &>/dev/null; and return 0
    complete -c $argv[2] | string length -q; and return 0
    set -ga _devshell_completed $argv[2]
    complete -c $argv[2] -f -a "(_devshell_load_completion $(string escape -- $argv | string join ' '))"
end

function _devshell_load_completion
    complete -e -c $argv[2]
    source $argv[1] >/dev/null
    complete -C "$(commandline -cp)"
end

function _devshell_drop_completions
    for _ds_command in $_devshell_completed
        # Told to erase what is not there, fish 4 never loads that command's completions again.
        complete -c $_ds_command -f
        complete -e -c $_ds_command
    end
    set -eg _devshell_completed
end
