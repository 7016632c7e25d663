# Keeps a project's environment on top of direnv's; src/shell/bash/direnv.bash says why.

function _devshell_run_direnv
    # Fish has no subshell to unload in, but the environment's entrypoint can do that.
    set -l _ds_command (command -s direnv) export fish
    if test "$_DEVSHELL_OWNER" = hook -a -x "$DEVSHELL_DIR/entrypoint"
        set -p _ds_command $DEVSHELL_DIR/entrypoint --mode bare --
    end
    set -l _ds_code ($_ds_command | string collect)
    test -n "$_ds_code"; or return
    test "$_DEVSHELL_OWNER" != hook; or _devshell_leave
    eval "$_ds_code"
    return 0
end

function _devshell_wrap_direnv
    functions -q __direnv_export_eval; and command -q direnv; or return
    functions -e __direnv_cd_hook __direnv_export_eval_2
    function __direnv_export_eval --on-event fish_prompt --on-variable PWD
        status is-command-substitution; and return 0
        _devshell_run_direnv; and _devshell_hook
    end
    return 0
end
