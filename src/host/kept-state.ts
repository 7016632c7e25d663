import keep from "./kept-state.bash" with { type: "text" };

/** Bash code for a script that is about to start the binary. */
export const KEEP_STATE: string = keep.replace(/^#.*\n/gm, "");

/** Bash code for a program that the binary then starts. */
export const RESTORE_STATE = 'eval "${_DEVSHELL_KEPT-}"; unset -v _DEVSHELL_KEPT "${!_DEVSHELL_SERVICES_@}"\n';
