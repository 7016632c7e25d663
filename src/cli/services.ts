import { LAUNCHER_FILE, pickGroups } from "../extras/services/definition.ts";
import type { Run } from "../services/state.ts";
import type { KnownGroup } from "../services/status.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { inform, print, printJson } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Invocation, Subcommand } from "./command.ts";

interface Action {
  flags: string[];
  run(invocation: Invocation, group: string | undefined): ReturnType<Subcommand["run"]>;
}

const PUBLIC_ACTIONS = ["up", "down", "status", "logs"] as const;
const HOW_TO_ADD = "add [serviceGroups.GROUP.services.NAME] with a `command`, or [services.postgres]";

function runsOf(groups: KnownGroup[]): Required<Run>[] {
  return groups.flatMap(({ run }) => run ?? []);
}

async function knownGroups({ options }: Invocation): Promise<KnownGroup[]> {
  return (await import("../services/project-groups.ts")).projectGroups(options);
}

async function up(invocation: Invocation, group: string | undefined): Promise<never> {
  const { requestedEntry } = await import("./entering.ts");
  const { runInside } = await import("../environment/launch.ts");
  const { OWN_FOLDER } = await import("../environment/command-files.ts");
  const entry = await requestedEntry(invocation);
  const launcher = `${OWN_FOLDER}/${LAUNCHER_FILE}`;
  if (!(launcher in entry.environment.sizes))
    throw new UserError({ message: "this project has no services", help: HOW_TO_ADD });
  const flags = ["detach", "quiet"].filter(invocation.has).map((flag) => `--${flag}`);
  return runInside(entry, [
    `${entry.environment.dir}/${launcher}`,
    "start-stored",
    ...flags,
    "--",
    ...(group === undefined ? [] : [group]),
  ]);
}

async function down(chosen: KnownGroup[], all: KnownGroup[]): Promise<void> {
  await (await import("../services/down.ts")).stopGroups(runsOf(chosen), runsOf(all));
}

async function status(invocation: Invocation, group: string | undefined): Promise<void> {
  const { statusOf, statusTable } = await import("../services/status.ts");
  const groups = pickGroups(await knownGroups(invocation), group).map(statusOf);
  if (invocation.has("json")) printJson({ groups });
  else if (groups.length > 0) print(statusTable(groups));
  else inform("no services were found, in the config or running");
}

async function logs(invocation: Invocation, group: string | undefined): Promise<void> {
  const lines = invocation.values("lines").at(-1);
  if (lines !== undefined && !/^\d+$/.test(lines))
    throw usageError(`\`${lines}\` is not a number of lines`, "write --lines 50");
  const options = {
    service: invocation.args[2],
    follow: invocation.has("follow"),
    lines: lines ? Number(lines) : undefined,
  };
  await (await import("../services/logs.ts")).showLogs(
    runsOf(pickGroups(await knownGroups(invocation), group)),
    options,
  );
}

const ACTIONS: Record<string, Action> = {
  up: { flags: ["detach"], run: up },
  down: {
    flags: [],
    async run(invocation, group) {
      const all = await knownGroups(invocation);
      await down(pickGroups(all, group), all);
    },
  },
  status: { flags: ["json"], run: status },
  logs: { flags: ["follow", "lines"], run: logs },
  // The rest are for devshell's own scripts, inside an environment. They read no config.
  "start-stored": {
    flags: ["detach"],
    run: async ({ has }, group) =>
      (await import("../services/up.ts")).startStored(group, has("detach") ? "detach" : "foreground"),
  },
  "stop-stored": {
    flags: [],
    async run(_, group) {
      const all = (await import("../services/project-groups.ts")).groupsThatRan(process.env.PRJ_ROOT ?? process.cwd());
      await down(
        all.filter(({ name }) => name === group),
        all,
      );
    },
  },
  supervise: { flags: [], run: async (_, group) => (await import("../services/up.ts")).startStored(group, "detached") },
};

export const command: Subcommand = {
  usage: "up|down|status|logs [GROUP]",
  details: [
    "  up      start the group, or all groups, and show their output until Ctrl-C",
    "  down    stop them, and return once they are gone",
    "  status  say what is running",
    "  logs    show their output; `logs GROUP SERVICE` shows one service's",
  ].join("\n"),
  example: "devshell services up -d\ndevshell services logs -f database\ndevshell services down",
  flags: [
    { name: "detach", short: "d", description: "up: run in the background, and return once all are ready" },
    { name: "json", description: "status: print JSON" },
    { name: "follow", short: "f", description: "logs: go on until the services stop" },
    { name: "lines", short: "n", values: ["N"], description: "logs: start with the last N lines" },
  ],
  arity: [1, 3],
  run(invocation) {
    const [word = "", group, extra] = invocation.args;
    const action = ACTIONS[Object.hasOwn(ACTIONS, word) ? word : oneOf(word, PUBLIC_ACTIONS, "action")] as Action;
    const flag = invocation.flags.find(([name]) => !action.flags.includes(name))?.[0];
    const stray = flag ? `--${flag}` : word === "logs" ? undefined : extra;
    if (stray !== undefined) {
      const typed = word.endsWith("-stored") ? "this command" : `\`devshell services ${word}\``;
      throw usageError(`${typed} does not take \`${stray}\``, "see `devshell services --help`");
    }
    return action.run(invocation, group);
  },
};
