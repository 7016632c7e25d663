# Keeps a project's environment on top of direnv's; src/shell/bash/direnv.bash says why.

function _devshell_replaces_envrc
    test -n "$_devshell_replaced" -a "$PWD" = "$_devshell_pwd"; or return
    set -l _ds_folder $_devshell_here
    while not test -f "$_ds_folder/.envrc"
        string match -rq '(?s)^(?<_ds_folder>.+)/' -- $_ds_folder; or return
    end
    test $_ds_folder -ef $_devshell_replaced
end

# Fish has no subshell to unload in. Locals can hide the project's values, and the entrypoint can take changed ones back.
function _devshell_ask_direnv
    set -l _ds_command (command -s direnv) export fish
    _devshell_replaces_envrc; and set -p _ds_command /bin/sh -c 'cd / && exec "$@"' sh
    if test "$_DEVSHELL_OWNER" = hook
        _devshell_sort_variables
        if _devshell_has_notes; and not set -q _ds_changed[1]
            for _ds_name in $_ds_added $_ds_ours _DEVSHELL_{UNDO,ROOT,ID,OWNER} DEVSHELL_STALE
                set -l _ds_original _devshell_original_$_ds_name
                set -fu $_ds_name $$_ds_original
                set -q $_ds_original; and not set -q _devshell_unexported_$_ds_name; and set -fx $_ds_name $$_ds_original
            end
        else if test -x "$DEVSHELL_DIR/entrypoint"
            set -p _ds_command $DEVSHELL_DIR/entrypoint --mode bare --
        end
        set -eg _ds_{added,ours,changed}
    end
    $_ds_command
end

function _devshell_run_direnv
    set -l _ds_code "$(_devshell_ask_direnv)"
    test -n "$_ds_code"; or return
    test "$_DEVSHELL_OWNER" != hook; or _devshell_leave reload
    eval "$_ds_code"
    return 0
end

function _devshell_direnv_on_move
    test -n "$_ds_root" -a -f "$_ds_root/.envrc"; and _devshell_load
    _devshell_run_direnv; and set -eg _ds_loaded
end

function _devshell_wrap_direnv
    command -q direnv; or return
    functions -e __direnv_cd_hook __direnv_export_eval_2
    function __direnv_export_eval --on-event fish_prompt --on-variable PWD
        status is-command-substitution; and return 0
        test "$PWD" = "$_devshell_pwd"; or _devshell_update
        _devshell_run_direnv; and _devshell_update
    end
    return 0
end
