const said = new Set<string>();

/** True once for each key in this process. One command may open a project several times, and should say a thing once. */
export function isFirstTime(key: string): boolean {
  return !said.has(key) && !!said.add(key);
}
