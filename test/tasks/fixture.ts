export function command(name: string, script: string, more = ""): string {
  return `[[commands]]\nname = "${name}"\ncommand = ${JSON.stringify(script)}\n${more}\n`;
}

/** Bash that waits for a file. */
export function awaiting(file: string): string {
  return `until test -e ${file}; do sleep 0.05; done`;
}
