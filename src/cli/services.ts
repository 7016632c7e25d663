import { LAUNCHER_FILE } from "../extras/services/definition.ts";
import type { ServiceTarget } from "../plan/service-names.ts";
import { targetsOf } from "../services/selection.ts";
import type { Run } from "../services/state.ts";
import type { KnownGroup } from "../services/status.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { inform, print, printJson } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Invocation, Subcommand } from "./command.ts";

interface Action {
  flags: string[];
  /** `words` name a group, a service, or a group and a service. */
  run(invocation: Invocation, words: string[]): ReturnType<Subcommand["run"]>;
}

const PUBLIC_ACTIONS = ["up", "down", "restart", "status", "logs"] as const;
const HOW_TO_ADD = "add [serviceGroups.GROUP.services.NAME] with a `command`, or [services.postgres]";

function runsOf(groups: KnownGroup[]): Required<Run>[] {
  return groups.flatMap(({ run }) => run ?? []);
}

interface Choice {
  all: KnownGroup[];
  targets: ServiceTarget[];
  groups: KnownGroup[];
  service?: string;
}

async function choose({ options }: Invocation, words: string[]): Promise<Choice> {
  const all = await (await import("../services/project-groups.ts")).projectGroups(options);
  const targets = targetsOf(all, words);
  return {
    all,
    targets,
    groups: all.filter(({ name }) => targets.some(({ group }) => group === name)),
    service: targets[0]?.service,
  };
}

/** Enters the project as it is on disk, and goes on with an action that reads no config. */
async function inEnvironment(action: string, invocation: Invocation, words: string[]): Promise<never> {
  const { requestedEntry } = await import("./entering.ts");
  const { runInside } = await import("../environment/launch.ts");
  const { OWN_FOLDER } = await import("../environment/command-files.ts");
  const entry = await requestedEntry(invocation);
  const launcher = `${OWN_FOLDER}/${LAUNCHER_FILE}`;
  if (!(launcher in entry.environment.sizes))
    throw new UserError({ message: "this project has no services", help: HOW_TO_ADD });
  const flags = ["detach", "quiet"].filter(invocation.has).map((flag) => `--${flag}`);
  return runInside(entry, [`${entry.environment.dir}/${launcher}`, action, ...flags, "--", ...words.toReversed()]);
}

async function down(invocation: Invocation, words: string[]): Promise<void> {
  const { all, targets } = await choose(invocation, words);
  await (await import("../services/down.ts")).down(targets, runsOf(all));
}

async function status(invocation: Invocation, words: string[]): Promise<void> {
  const { statusOf, statusTable } = await import("../services/status.ts");
  const { withChanges } = await import("../services/changes.ts");
  const { groups: chosen, service } = await choose(invocation, words);
  const groups = (await withChanges(chosen, invocation.options))
    .map(statusOf)
    .map((group) => ({ ...group, services: group.services.filter(({ name }) => name === (service ?? name)) }));
  if (invocation.has("json")) printJson({ groups });
  else if (groups.length > 0) print(statusTable(groups));
  else inform("no services were found, in the config or running");
}

async function logs(invocation: Invocation, words: string[]): Promise<void> {
  const lines = invocation.values("lines").at(-1);
  if (lines !== undefined && !/^\d+$/.test(lines))
    throw usageError(`\`${lines}\` is not a number of lines`, "write --lines 50");
  const { isAnyRunning, showLogs } = await import("../services/logs.ts");
  const { groups, service } = await choose(invocation, words);
  const runs = runsOf(groups);
  await showLogs(runs, {
    names: service === undefined ? undefined : [service],
    goesOn: () => invocation.has("follow") && isAnyRunning(runs, service),
    lines: lines ? Number(lines) : undefined,
  });
}

const ACTIONS: Record<string, Action> = {
  up: { flags: ["detach"], run: (invocation, words) => inEnvironment("start-stored", invocation, words) },
  down: { flags: [], run: down },
  restart: { flags: [], run: (invocation, words) => inEnvironment("restart-stored", invocation, words) },
  status: { flags: ["json"], run: status },
  logs: { flags: ["follow", "lines"], run: logs },
  // The rest are for devshell's own scripts, inside an environment. They read no config. As in `GROUP:start SERVICE`,
  // the group is the last word.
  "start-stored": {
    flags: ["detach"],
    run: async ({ has }, words) => (await import("../services/up.ts")).up(words.toReversed(), has("detach")),
  },
  "restart-stored": {
    flags: [],
    run: async (_, words) => (await import("../services/restart.ts")).restart(words.toReversed()),
  },
  "stop-stored": {
    flags: [],
    async run(_, words) {
      const all = (await import("../services/project-groups.ts")).groupsThatRan(process.env.PRJ_ROOT ?? process.cwd());
      const hasRun = all.some(({ name }) => name === words.at(-1));
      await (await import("../services/down.ts")).down(hasRun ? targetsOf(all, words.toReversed()) : [], runsOf(all));
    },
  },
  supervise: {
    flags: [],
    run: async (_, [order = ""]) => (await import("../services/up.ts")).supervise(JSON.parse(order)),
  },
};

export const command: Subcommand = {
  usage: "up|down|restart|status|logs [GROUP] [SERVICE]",
  details: [
    "  up       start them with all that they need, and show their output until Ctrl-C",
    "  down     stop them after all that depends on them, and return once they are gone",
    "  restart  stop them, and start them with the config as it is now",
    "  status   say what is running, and whether its config has changed",
    "  logs     show their output",
    "",
    "Without a name, all groups are meant. A service needs its group only where its name is not unique.",
  ].join("\n"),
  example:
    "devshell services up -d\ndevshell services logs -f web\ndevshell services restart web\ndevshell services down",
  flags: [
    { name: "detach", short: "d", description: "up: run in the background, and return once all are ready" },
    { name: "json", description: "status: print JSON" },
    { name: "follow", short: "f", description: "logs: go on until the services stop" },
    { name: "lines", short: "n", values: ["N"], description: "logs: start with the last N lines" },
  ],
  arity: [1, 3],
  run(invocation) {
    const [word = "", ...words] = invocation.args;
    const action = ACTIONS[Object.hasOwn(ACTIONS, word) ? word : oneOf(word, PUBLIC_ACTIONS, "action")] as Action;
    const flag = invocation.flags.find(([name]) => !action.flags.includes(name))?.[0];
    if (flag !== undefined) {
      const typed = word.endsWith("-stored") ? "this command" : `\`devshell services ${word}\``;
      throw usageError(`${typed} does not take \`--${flag}\``, "see `devshell services --help`");
    }
    return action.run(invocation, words);
  },
};
