import { existsSync } from "node:fs";
import { rawArguments, rawVariables } from "../host/process/raw-bytes.ts";
import { toRaw } from "../host/raw-names.ts";
import { dotenvCode } from "../shell/activation.ts";
import { type Dialect, SHELL_NAMES } from "../shell/dialect.ts";
import { DIALECTS } from "../shell/dialects.ts";
import { call, quote } from "../shell/quote.ts";
import { leaveLines, resumeLines, unloadLines } from "../shell/repairs/leave.ts";
import { type LeftPath, mendLines } from "../shell/repairs/neighbours.ts";
import { type ShellState, shellState } from "../shell/repairs/state.ts";
import { inform, write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

const ACTIONS = ["unload", "leave", "reload", "restart", "resume", "mend"] as const;

function leftPaths([bin, ours = "", original = "", ...rest]: string[]): LeftPath[] {
  return bin === undefined ? [] : [{ bin, ours, original }, ...leftPaths(rest)];
}

async function enterAgain({ changes }: ShellState, dialect: Dialect): Promise<string[] | undefined> {
  const { DEVSHELL_DIR = "", _DEVSHELL_ROOT: root = "" } = process.env;
  const environment = (await import("../environment/manifest.ts")).readEnvironment(DEVSHELL_DIR);
  if (!environment || !existsSync(root)) return undefined;
  // Nobody types this entry, so it takes only the dotenv variables that the typed one had.
  const dotenv = (await import("../project/dotenv.ts"))
    .readDotenv(root, environment.dotenv)
    .filter(({ name }) => changes.has(name));
  return [
    dialect.assign("_ds_dotenv", quote(dotenvCode(dotenv))),
    call("_devshell_enter_with_bash", environment.localeArchive ?? "", ...environment.launcher),
  ].map(toRaw);
}

export const command: Subcommand = {
  usage: `SHELL ${ACTIONS.join("|")} [BIN PATH ORIGINAL]...`,
  details: "Tells a shell how to take a project's variables back, where it cannot do that by itself.",
  example: "devshell undo bash leave",
  arity: [2, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run({ args: [shell = "", written = "", ...paths] }) {
    const [dialect, action] = [DIALECTS[oneOf(shell, SHELL_NAMES, "shell")], oneOf(written, ACTIONS, "action")];
    const state = shellState(rawVariables());
    if (state.isForeign && action !== "unload" && action !== "mend")
      inform("this shell was started in a project that another release had entered; open a new terminal");
    const answer = async (): Promise<string[]> => {
      if (action === "unload") return unloadLines(state);
      if (action === "resume") return resumeLines(state, () => enterAgain(state, dialect));
      if (action === "mend") return mendLines(state, leftPaths(rawArguments(paths)), dialect);
      return leaveLines(state, action, dialect);
    };
    write(1, Buffer.from([...(await answer()), "true\n"].join("\n"), "latin1"));
  },
};
