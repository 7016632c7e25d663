// The passwords that ready-made services get. Each is one line in a file of the project's data folder, which the
// variable DEVSHELL_<SERVICE>_PASSWORD_FILE names. Entering copies it into the same name without `_FILE`.

import { linkSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { errorCode, UserError } from "../ui/errors.ts";
import { makeDataFolder } from "./data-folder.ts";
import type { Variables } from "./environment.ts";
import { makePrivateFolder, readIfPresent, temporaryName, writeAtomically } from "./files.ts";

/** Such a password needs no quoting in a URL, in SQL or in a server's config. */
const PLAIN = /^[\w-]{16,}$/;

/** Of several that make it at once, one wins, and nobody reads half a file. */
function create(file: string, password: string): void {
  const draft = temporaryName(file);
  try {
    writeFileSync(draft, `${password}\n`, { mode: 0o600 });
    linkSync(draft, file);
  } catch (error) {
    // Some shared folders have no hard links.
    if (errorCode(error) !== "EEXIST") writeAtomically(file, `${password}\n`, 0o600);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** The password in the file that `fileVariable` names. A missing file is made. */
export function passwordIn(fileVariable: string, variables: Variables): string {
  const { PRJ_ROOT: root = ".", [fileVariable]: path = "" } = variables;
  const file = resolve(root, path);
  if (!readIfPresent(file)) {
    // After `git clean`, the password that our caller still has comes back, so that open shells stay right.
    const earlier = process.env[fileVariable] === path ? copyOf(fileVariable, process.env as Variables) : undefined;
    const dataFolder = dirname(dirname(file));
    makeDataFolder(dirname(dataFolder), dataFolder);
    makePrivateFolder(dirname(file));
    create(file, earlier && PLAIN.test(earlier) ? earlier : crypto.randomUUID().replaceAll("-", ""));
  }
  const [password = ""] = String(readIfPresent(file)).split("\n");
  if (PLAIN.test(password)) return password;
  throw new UserError({
    message: `${file} does not hold a line of 16 or more letters and digits`,
    help: "delete it to get a new password, or give the service a `password`",
  });
}

function fileVariables(variables: Variables): string[] {
  return Object.keys(variables).filter((name) => /^DEVSHELL_\w+_PASSWORD_FILE$/.test(name));
}

function copyOf(fileVariable: string, variables: Variables): string | undefined {
  return variables[fileVariable.replace(/_FILE$/, "")];
}

export function passwordsAmong(variables: Variables): string[] {
  return fileVariables(variables).flatMap((name) => copyOf(name, variables) || []);
}

/** Brings back the deleted password files of the project at `root`. Returns whether our caller's passwords hold. */
export function restorePasswords(root: string): boolean {
  const variables = process.env as Variables;
  if (variables.PRJ_ROOT !== root) return true;
  return fileVariables(variables)
    .map((name) => passwordIn(name, variables) === copyOf(name, variables))
    .every(Boolean);
}
