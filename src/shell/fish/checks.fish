# Compares files with the content that the hook's script was made from.

function _devshell_texts_hold
    set -l _ds_texts $_devshell_texts
    for _ds_file in $_devshell_files
        _devshell_parts_are $_ds_file $_ds_texts[1]; or return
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
