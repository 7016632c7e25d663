import { CONFIG_NAME, LOCAL_CONFIG_NAME } from "../config/find.ts";
import type { Problem } from "../ui/errors.ts";

/** Help that ends in a line for `[nixpkgs]`. `start` comes before the name of the file. */
export function nixpkgsSettingHelp(start: string, line: string): Pick<Problem, "help" | "helpForLocalFile"> {
  const inFile = (name: string): string => `${start} ${name}:\n[nixpkgs]\n${line}`;
  return { help: inFile(CONFIG_NAME), helpForLocalFile: inFile(LOCAL_CONFIG_NAME) };
}
