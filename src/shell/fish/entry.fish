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
    test -n "$_ds_report"; or return
    eval "$_ds_report"
    return 0
end

function _devshell_greet_with_bash
    _DEVSHELL_ENTER_ROOT=$_ds_root command $argv --mode motd --motd "$COLUMNS"
end

# Arguments: a completion file and its command. Fish reads the file when it needs it.
function _devshell_complete
    set -l _ds_folder (path dirname -- $argv[1])
    set -ga _devshell_completed $argv[2]
    contains -- $_ds_folder $fish_complete_path; and return
    set -gp fish_complete_path $_ds_folder
    set -g _devshell_completion_folder $_ds_folder
end

function _devshell_drop_completions
    set -l _ds_index (contains -i -- "$_devshell_completion_folder" $fish_complete_path)
    and set -e fish_complete_path[$_ds_index]
    for _ds_command in $_devshell_completed
        complete -e -c $_ds_command
    end
    set -eg _devshell_completed _devshell_completion_folder
end
