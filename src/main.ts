import { dispatch } from "./cli/dispatch.ts";
import { noteInheritedState } from "./host/exec.ts";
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

noteInheritedState();
dispatch(process.argv.slice(2))
  .catch(report)
  .then((code) => process.exit(code));
