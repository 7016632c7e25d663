# Marks where a line's output starts and every fish prompt, whatever fish_prompt holds.
status is-interactive; or exit
set -g fish_greeting
set -g fish_autosuggestion_enabled 0
function fish_title
end
function fish_prompt
    builtin printf '$ '
end
function fish_right_prompt
    builtin printf '\e]777;prompt;fish\a' >/dev/tty
end
function __mark_output --on-event fish_preexec --on-event fish_posterror
    builtin printf '\e]777;output\a'
end
