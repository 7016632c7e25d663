import { existsSync } from "node:fs";
import { dispatch } from "./cli/dispatch.ts";
import { noteInheritedState } from "./host/process/exec.ts";
import type * as HomeStore from "./nix/run/home-store.ts";
import { asUserError } from "./ui/errors.ts";
import { write } from "./ui/output.ts";
import { reportErrors } from "./ui/report.ts";
import { VERSION } from "./version.ts";

function report(error: unknown): number {
  const failure = asUserError(error);
  if (failure) reportErrors(failure.problems);
  else
    write(
      2,
      `error: this is a bug in devshell ${VERSION}; please report it with the lines below\n${error instanceof Error ? error.stack : error}\n`,
    );
  return failure?.exitCode ?? 1;
}

async function main(line: string[]): Promise<number> {
  if (process.platform === "linux" && !process.env.NIX_STORE_DIR && !existsSync("/nix/store"))
    (require("./nix/run/home-store.ts") as typeof HomeStore).mountHomeStore(line[0] ?? "");
  return dispatch(line);
}

noteInheritedState();
main(process.argv.slice(2))
  .catch(report)
  .then((code) => process.exit(code));
