function _devshell_resume
    _devshell_rest "$_DEVSHELL_PATH_OLD"
    set -l --path _ds_had $_ds_current
    _devshell_rest "$_DEVSHELL_PATH_NEW"
    set -l --path _ds_applied $_ds_current
    contains -- "$DEVSHELL_DIR/bin" $_ds_applied; or return 0
    set -l _ds_first
    for _ds_entry in $_ds_applied
        contains -- "$DEVSHELL_DIR/bin" $_ds_first; and contains -- $_ds_entry $_ds_had; and break
        set -a _ds_first $_ds_entry
    end
    for _ds_entry in $PATH
        contains -- $_ds_entry $_ds_first; or set -a _ds_first $_ds_entry
    end
    set -gx PATH $_ds_first
end

function _devshell_mend
    test "$_DEVSHELL_OWNER" != hook; or contains -- "$DEVSHELL_DIR/bin" $PATH; or _devshell_resume
end

function _devshell_leave
    _devshell_unload
    _devshell_drop_completions
end
