set -eg _DEVSHELL_ENTER_PURE _DEVSHELL_ENTER_ROOT _DEVSHELL_ENTER_DOTENV _DEVSHELL_ENTER_SECRETS
set -g _devshell_paused 1

functions -q fish_prompt; and functions -c fish_prompt _devshell_user_prompt

function _devshell_return
    return $argv[1]
end

function fish_prompt
    set -l last $status
    printf '[%s] ' "$DEVSHELL_NAME"
    _devshell_return $last
    _devshell_user_prompt
end
