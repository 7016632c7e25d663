/** One quoting that sh, bash, zsh and fish all read alike. Fish has escapes inside single quotes, so backslashes stay outside. */
export function quote(text: string): string {
  return `'${text.replace(/['\\]/g, (character) => `'\\${character}'`)}'`;
}

/** A call of a function, in any of the shells. */
export function call(name: string, ...args: string[]): string {
  return [name, ...args.map(quote)].join(" ");
}

/** A bash word, in ASCII, for bytes that need not be UTF-8. */
export function quoteBytes(bytes: Uint8Array): string {
  return `$'${Array.from(bytes, (byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("")}'`;
}
