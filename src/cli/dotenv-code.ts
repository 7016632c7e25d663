import { resolve } from "node:path";
import { fromDotenvArgument } from "../config/dotenv/files.ts";
import { CONFIG_NAME } from "../config/find.ts";
import { dotenvForCommand } from "../project/dotenv.ts";
import { dotenvCode } from "../shell/activation.ts";
import { print } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "FILE...",
  details: "Reads dotenv files for `env.bash`.",
  example: "devshell dotenv-code .env",
  arity: [1, Number.POSITIVE_INFINITY],
  run: ({ args }) =>
    print(dotenvCode(dotenvForCommand(resolve(CONFIG_NAME), process.cwd(), args.map(fromDotenvArgument)))),
};
