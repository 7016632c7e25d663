# The checks of a script that need more than `test`. src/shell/bash/checks.bash describes the functions.

# It does not call _devshell_parts_are, as calls and loops are most of what a prompt costs in fish.
function _devshell_files_hold
    set -l _ds_texts $_devshell_texts
    for _ds_file in $_devshell_files
        begin
            read -lz _ds_text
            test "x$_ds_text" = "x$_ds_texts[1]"; and not read -lz _ds_text
        end <$_ds_file; or return
        set -e _ds_texts[1]
    end
    return 0
end

function _devshell_parts_are
    begin
        for _ds_part in $argv[2..]
            read -lz _ds_text
            test "x$_ds_text" = "x$_ds_part"; or return
        end
        not read -lz _ds_text
    end <$argv[1]
end

# Fish has no builtin kill, so without /proc this starts a process at each prompt while a build runs.
function _devshell_is_running
    if test -e /proc/self
        test -e /proc/$argv[1]
    else
        command kill -0 $argv[1] 2>/dev/null
    end
end

function _devshell_cut_from
    test -r $argv[1]; or return
    set -g _ds_lines (string split \n <$argv[1])
    return 0
end

function _devshell_cut
    set -l _ds_code
    while set -q argv[1]
        string match -rq -- "^(?=.{$argv[3]}\z).{$argv[4]}(?<_ds_piece>[^'\\\\]{$argv[5]})" "$_ds_lines[$argv[2]]"; or return
        set _ds_code "$_ds_code$argv[1]$_ds_piece"
        set -e argv[1..5]
    end
    set -g _ds_dotenv "$_ds_dotenv$_ds_code"
    return 0
end

function _devshell_end_cuts
    set -g _ds_dotenv "$_ds_dotenv$argv[1]"
    set -eg _ds_lines
    return 0
end
