# What entering needs beside the variables. src/shell/bash/entry.bash describes the functions.

function _devshell_make_data -a _ds_folder
    test -e $_ds_folder/.gitignore; and return 0
    test -d $_ds_folder; or PATH="$PATH:/bin:/usr/bin" command mkdir $_ds_folder 2>/dev/null
    test -d $_ds_folder -a -w $_ds_folder; and echo '*' >$_ds_folder/.gitignore
    return 0
end

function _devshell_keep_data
    test "$PRJ_DATA_DIR" = "$_ds_root/.data" -a \( $argv[1] = ahead -o -d "$PRJ_DATA_DIR" \); or return 0
    _devshell_make_data $PRJ_DATA_DIR
end

function _devshell_step_is_done
    set -l _ds_records .data
    test -z "$PRJ_DATA_DIR"; or set _ds_records $PRJ_DATA_DIR
    string match -q '/*' -- $_ds_records; or set _ds_records $_ds_root/$_ds_records
    set _ds_records $_ds_records/steps/$argv[1]
    test -f $_ds_records/$argv[2] -a -r $_ds_records/$argv[2]; or return
    while read -l -d ' ' _ds_wanted _ds_path
        string match -q '/*' -- $_ds_path; or set _ds_path $_ds_root/$_ds_path
        switch $_ds_wanted
            case present
                test -e $_ds_path; or return
            case absent
                not test -e $_ds_path; or return
            case '*'
                test -e $_ds_path; and not test $_ds_path -nt $_ds_records/$_ds_wanted.after
                and not test $_ds_path -ot $_ds_records/$_ds_wanted.before; or return
        end
    end <$_ds_records/$argv[2]
    return 0
end

function _devshell_step
    _devshell_step_is_done $argv[1..2]; and return
    set -g _ds_ran_code 1
    command $argv[3]/.devshell/tracked/start warning $argv[3] $argv[2] >&2
    return 0
end

function _devshell_enter_with_bash
    set -l _ds_motd
    test -n "$_ds_no_motd"; or set _ds_motd --motd "$COLUMNS"
    set -l _ds_report (begin
        set -lx _DEVSHELL_ENTER_ROOT $_ds_root
        set -q _ds_reads_dotenv; or set -lx _DEVSHELL_ENTER_DOTENV "$_ds_dotenv"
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
