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

function _devshell_values_are
    string match -qr '^\d+$' -- $argv[1]; or return
    set -l _ds_text ''
    set -l _ds_plain ''
    for _ds_name in $argv[3..]
        test $_ds_name = --; and set _ds_plain $_ds_text; and set _ds_text ''; and continue
        set -qx $_ds_name; and set _ds_text "$_ds_text=$$_ds_name"
        set _ds_text "$_ds_text "
    end
    set -l _ds_sum 1
    if test -n "$_ds_text"
        for _ds_code in (printf '%d\n' "'"(string split '' -- $_ds_text))
            set _ds_sum (math -s0 "($_ds_sum * $argv[1] + $_ds_code) % 4294967291")
        end
    end
    test "$_ds_sum$_ds_plain" = "$argv[2]"
end

function _devshell_step_is_done
    set -l _ds_records .data
    set -l _ds_top $_ds_root
    test -z "$PRJ_DATA_DIR"; or set _ds_records $PRJ_DATA_DIR
    test -z "$argv[1]"; or set _ds_records $argv[1]
    test -z "$argv[4]"; or set _ds_top $argv[4]
    string match -q '/*' -- $_ds_records; or set _ds_records $_ds_root/$_ds_records
    set _ds_records $_ds_records/steps/$argv[2]
    test -f $_ds_records/$argv[3] -a -s $_ds_records/$argv[3] -a -r $_ds_records/$argv[3] -a -w $_ds_records; or return
    while read -lz _ds_test
        read -lz _ds_field; and read -lz _ds_operand; or return
        set -l _ds_path $_ds_field
        string match -q '/*' -- $_ds_path; or set _ds_path $_ds_top/$_ds_path
        switch $_ds_test
            case '*+x'
                test -x $_ds_path; or return
            case time content
                test -e $_ds_path; and not test -x $_ds_path; or return
        end
        switch $_ds_test
            case 'time*'
                not test $_ds_path -nt $_ds_records/$_ds_operand.after
                and not test $_ds_path -ot $_ds_records/$_ds_operand.before
            case 'content*'
                test -f $_ds_path -a -r $_ds_path; and begin
                    read -lz _ds_text
                    test "x$_ds_text" = "x$_ds_operand"; and not read -lz _ds_text
                end <$_ds_path
            case present
                test -e $_ds_path
            case absent
                not test -e $_ds_path -o -L $_ds_path
            case link
                test $_ds_path -ef $_ds_operand
            case root
                test $_ds_path -ef $_ds_top
            case variables
                _devshell_values_are $_ds_field $_ds_operand $argv[5..]
            case '*'
                false
        end; or return
    end <$_ds_records/$argv[3]
    return 0
end

function _devshell_step
    _devshell_step_is_done $argv[3..]; and return
    set -g _ds_ran_code 1
    command $argv[1]/.devshell/start step warning $argv[1..2] >&2
    return 0
end

function _devshell_enter_with_bash
    set -l _ds_motd
    test -n "$_ds_no_motd"; or set _ds_motd --motd "$COLUMNS"
    set -l _ds_report (begin
        set -lx _DEVSHELL_ENTER_ROOT $_ds_root
        set -lx _DEVSHELL_ENTER_DOTENV "$_ds_dotenv"
        test -z "$_ds_carried"; or set -lx _DEVSHELL_ENTER_SECRETS "$_ds_carried"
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
