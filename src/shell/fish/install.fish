# Ties the hook to the prompt and to cd.

# Scripts read config.fish too, and are left alone.
function _devshell_hook --on-event fish_prompt
    status is-interactive; or return 0
    if set -q _devshell_starting
        set -eg _devshell_starting _devshell_seen
        set -q _DEVSHELL_UNATTENDED; and set -gx _DEVSHELL_UNATTENDED ''
        set -g _devshell_resuming 1
        set -g _devshell_prompted 1
        set -q MISE_SHELL; and _devshell_wrap_mise
    end
    _devshell_update
end

function _devshell_after_cd --on-variable PWD
    # A cd inside (…) moves this very shell, but only for a moment.
    status is-interactive; and not status is-command-substitution; or return 0
    # A cd in config.fish waits for the first prompt, but `fish -ic 'cd project && tool'` never shows one.
    # Fish sets a global argv just before it runs such a line.
    set -q _devshell_prompted; or set -qg argv; or return 0
    _devshell_update
end

# Runs after the other tools' hooks, which may have put back values that they saved earlier.
function _devshell_recheck --on-event fish_preexec
    test "$PATH$_devshell_left" != "$_devshell_path"; or return 0
    contains -- "$_devshell_paused$DEVSHELL_DISABLE" '' 0; and _devshell_mend
    set -g _devshell_path "$PATH"
end

function _devshell_install
    set -gx _DEVSHELL_HOOK fish
    set -q _devshell_project; or set -g _devshell_inherited "$_DEVSHELL_ID"
    set -g _devshell_starting 1
    return 0
end
