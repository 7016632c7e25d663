const CODE_TOKEN =
  /#.*|\/\*[\s\S]*?\*\/|[a-zA-Z][\w+.-]*:[\w%/?:@&=+$,.!~*'-]+|<[\w./+-]+>|[\w.+~-]*(?:\/[\w.+-]+|\/(?=\$\{))+|[A-Za-z_][\w'-]*|''|\/\/|\S/y;
const STRING_TOKENS: Record<string, RegExp> = {
  '"': /\\[\s\S]|\$\$|\$\{|[\s\S]/y,
  "''": /''(?:['$]|\\[\s\S])|''|\$\$|\$\{|[\s\S]/y,
};

/** Functions that take a folder to mean its default.nix. */
export const IMPORTERS = new Set(["import", "callPackage"]);

/** The tokens of Nix code, without comments and the text of strings. A path ends before its `${`. */
export function codeTokens(source: string): string[] {
  const [tokens, open]: [string[], string[]] = [[], []];
  for (let at = 0; at < source.length; ) {
    const inside = open.at(-1) ?? "";
    const pattern = STRING_TOKENS[inside] ?? CODE_TOKEN;
    pattern.lastIndex = at;
    const token = pattern.exec(source)?.[0];
    at += token?.length ?? 1;
    if (!token) continue;
    if (pattern !== CODE_TOKEN) {
      if (token === inside) open.pop();
      else if (token === "${") open.push("{");
      if (token === "${") tokens.push("{");
    } else if (!/^(#|\/\*)/.test(token)) {
      if (token === "{" || token === '"' || token === "''") open.push(token);
      else if (token === "}") open.pop();
      tokens.push(token);
    }
  }
  return tokens;
}
