// A start of the binary would change or obey some of the user's state: Bun reads BUN_OPTIONS and BUN_BE_BUN and raises
// the limit on open files, and macOS strips DYLD_*. A script that starts the binary puts that state aside, each
// variable as _DEVSHELL_KEPT_<name>, and the programs that the binary then starts for the user get it back.

/** Lines for any `sh`, which start no process. They put aside only what would stop the binary from working. */
export const KEEP_BUN_VARIABLES = `[ -z "\${BUN_OPTIONS+x}" ] || export _DEVSHELL_KEPT_BUN_OPTIONS="$BUN_OPTIONS"
[ -z "\${BUN_BE_BUN+x}" ] || export _DEVSHELL_KEPT_BUN_BE_BUN="$BUN_BE_BUN"
unset BUN_OPTIONS BUN_BE_BUN
`;

/** Lines for bash, which put all of it aside. They also tell the binary which bash to start programs with. */
export const KEEP_STATE = `${KEEP_BUN_VARIABLES}for _ds_name in \${!DYLD_*}; do export "_DEVSHELL_KEPT_$_ds_name=\${!_ds_name}"; done
export _DEVSHELL_FILE_LIMIT="$(ulimit -Sn)" _DEVSHELL_SERVICES_BASH="$BASH"
`;

/** One line of bash for a program that the binary starts. It undoes either of the two above. */
export const RESTORE_STATE = `${[
  'for _ds_name in ${!_DEVSHELL_KEPT_*}; do export "${_ds_name#_DEVSHELL_KEPT_}=${!_ds_name}"; done',
  'ulimit -Sn "${_DEVSHELL_FILE_LIMIT:-soft}" 2>/dev/null || :',
  "unset -v _DEVSHELL_FILE_LIMIT ${!_DEVSHELL_KEPT_*} ${!_DEVSHELL_SERVICES_*}",
].join("; ")}\n`;

/** Gives this process the variables back, for children that are no bash, and returns them. Bun has read its own by now. */
export function takeBackVariables(): Record<string, string> {
  const names = Object.keys(process.env).filter((name) => name.startsWith("_DEVSHELL_KEPT_"));
  const variables = Object.fromEntries(
    names.map((name) => [name.slice("_DEVSHELL_KEPT_".length), `${process.env[name]}`]),
  );
  for (const name of names) delete process.env[name];
  Object.assign(process.env, variables);
  return variables;
}
