/** One quoting that sh, bash, zsh and fish all read alike. Fish has escapes inside single quotes, so backslashes stay outside. */
export function quote(text: string): string {
  return `'${text.replace(/['\\]/g, (character) => `'\\${character}'`)}'`;
}

/** A call of a function, in any of the shells. */
export function call(name: string, ...args: string[]): string {
  return [name, ...args.map(quote)].join(" ");
}

/** For a command that a message shows: quotes only where the shell needs them. */
export function shellWord(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : quote(path);
}
