import { basename, dirname, resolve } from "node:path";
import type { ServiceTarget } from "../plan/service-names.ts";
import type { ServiceView } from "../services/client/view.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { inform, print, printJson, write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Invocation, Subcommand } from "./command.ts";

interface Action {
  flags?: string[];
  run(invocation: Invocation, words: string[]): ReturnType<Subcommand["run"]>;
}

const PUBLIC_ACTIONS = ["up", "down", "restart", "status", "logs", "attach"] as const;

async function choose({ options }: Invocation, words: string[]): Promise<[ServiceView, ServiceTarget[]]> {
  const { projectView, targetsIn } = await import("../services/client/view.ts");
  const view = await projectView(options);
  return [view, targetsIn(view, words)];
}

/** Enters the project as it is on disk, and goes on with the action of that name that reads no config. */
async function inEnvironment(action: string, invocation: Invocation, words: string[]): Promise<never> {
  const { requestedEntry } = await import("./entering.ts");
  const { runInside } = await import("../environment/launch.ts");
  const { OWN_FOLDER } = await import("../environment/command-files.ts");
  const { LAUNCHER_FILE } = await import("../extras/services/definition.ts");
  const { entryForDependency } = await import("../enter/from-command.ts");
  const { selectProject } = await import("../project/selection.ts");
  // Only another project's command or service asks for orders.
  const entry = await (action === "orders"
    ? entryForDependency(selectProject(invocation.options))
    : requestedEntry(invocation));
  const launcher = `${OWN_FOLDER}/${LAUNCHER_FILE}`;
  if (!(launcher in entry.environment.sizes)) {
    const help = "add [services.NAME] with a `command`, or a ready-made one such as [services.postgres]";
    throw new UserError({ message: "this project has no services", help });
  }
  if (!(await import("../host/password.ts")).restorePasswords(entry.root))
    inform("the services have new passwords, which this shell gets with `devshell reload`");
  const flags = ["detach", "json", "quiet"].filter(invocation.has).map((flag) => `--${flag}`);
  return runInside(entry, [`${entry.environment.dir}/${launcher}`, `${action}-stored`, ...flags, "--", ...words]);
}

/** A part's services, which the top knows by names such as `web/dev`, start in that part. */
async function inOwnProject(action: string, invocation: Invocation, words: string[]): Promise<never> {
  const { statIfPresent } = await import("../host/files.ts");
  const { root } = (await import("../project/selection.ts")).selectProject(invocation.options);
  const folders = words.map((word) => resolve(root, dirname(word)));
  const [folder = root, another] = new Set(folders.map((each) => (statIfPresent(each)?.isDirectory() ? each : root)));
  if (another)
    throw usageError(`\`${action}\` takes the services of one project at a time`, "write one command for each folder");
  if (folder === root) return inEnvironment(action, invocation, words);
  const options = { ...invocation.options, config: folder, prjRoot: undefined };
  const names = words.map((word) => basename(word));
  return inEnvironment(action, { ...invocation, options }, names);
}

async function status(invocation: Invocation, words: string[]): Promise<void> {
  const { statusOf, statusTable } = await import("../services/client/status.ts");
  const { isTargeted } = await import("../plan/service-names.ts");
  const [view, named] = await choose(invocation, words);
  const targets = words.length > 0 ? named : view.groups.map(({ target }) => target);
  await (await import("../services/client/changes.ts")).noteChanges(view, invocation.options);
  const groups = view.groups.flatMap((group) => {
    const whole = statusOf(group, view.connection?.pid);
    const services = whole.services.filter(({ name }) => isTargeted(targets, { ...group.target, service: name }));
    return services.length > 0 || isTargeted(targets, group.target) ? [{ ...whole, services }] : [];
  });
  if (invocation.has("json")) printJson({ groups });
  else if (groups.length > 0) print(statusTable(groups, "all"));
  else inform("no services were found, in the config or running");
}

async function logs(invocation: Invocation, words: string[]): Promise<void> {
  const lines = invocation.values("lines").at(-1);
  if (lines !== undefined && !/^\d+$/.test(lines))
    throw usageError(`\`${lines}\` is not a number of lines`, "write --lines 50");
  const { showLogs } = await import("../services/client/logs.ts");
  await showLogs(...(await choose(invocation, words)), invocation.has("follow"), lines ? Number(lines) : undefined);
}

async function upStored({ has }: Invocation, words: string[]): Promise<number> {
  return (await import("../services/client/up.ts")).up(words, { detach: has("detach"), json: has("json") });
}

/** `GROUP:start` and `GROUP:stop` give the group as the last word, after the services that the user named. */
function inGroup(words: string[]): string[] {
  const group = words.at(-1) ?? "";
  return words.length > 1 ? words.slice(0, -1).map((service) => `${group}.${service}`) : [group];
}

async function stopGroup(_: Invocation, words: string[]): Promise<void> {
  const { viewOf, targetsIn } = await import("../services/client/view.ts");
  const { groups, place } = new (await import("../services/client/orders.ts")).StoredServices();
  const own = groups.filter(({ root }) => root === place.root).map((group) => ({ ...group, root: undefined }));
  await (await import("../services/client/down.ts")).down(async () => {
    const view = await viewOf(place.root, { groups: own, top: place.above.at(-1) ?? place.root });
    return [view, targetsIn(view, inGroup(words))];
  });
}

const ACTIONS: Record<string, Action> = {
  up: {
    flags: ["detach", "json"],
    run(invocation, words) {
      if (invocation.has("json") && !invocation.has("detach"))
        throw usageError(
          "in the foreground, the output is the services' own",
          "write `devshell services up -d --json`",
        );
      return inOwnProject("up", invocation, words);
    },
  },
  down: { run: async (...args) => (await import("../services/client/down.ts")).down(() => choose(...args)) },
  restart: { run: (invocation, words) => inOwnProject("restart", invocation, words) },
  status: { flags: ["json"], run: status },
  logs: { flags: ["follow", "lines"], run: logs },
  attach: { run: async (...args) => (await import("../services/client/attach.ts")).attach(...(await choose(...args))) },
  // The rest are for devshell's own scripts. But for `orders`, which enters, they read no config.
  orders: { run: (invocation, words) => inEnvironment("orders", invocation, words) },
  "orders-stored": {
    async run(_, [targets = ""]) {
      const { StoredServices } = await import("../services/client/orders.ts");
      print(`\n${JSON.stringify(await new StoredServices().ordersFor(JSON.parse(targets)))}`);
    },
  },
  "up-stored": { flags: ["detach", "json"], run: upStored },
  "restart-stored": { run: async (_, words) => (await import("../services/client/up.ts")).restart(words) },
  "start-group": { flags: ["detach"], run: (invocation, words) => upStored(invocation, inGroup(words)) },
  "stop-group": { run: stopGroup },
  password: {
    run: async (_, [variable = ""]) =>
      print((await import("../host/password.ts")).passwordIn(variable, process.env as Record<string, string>)),
  },
  supervise: {
    // Whoever starts it reads its stdout.
    run: async (_, [home = ""]) =>
      (await import("../services/supervisor/server.ts"))
        .supervise(home)
        .catch((error: Error) => write(1, error.message)),
  },
};

export const command: Subcommand = {
  usage: "up|down|restart|status|logs|attach [NAME...]",
  details: [
    "  up       start them with all that they need, and show their output until Ctrl-C",
    "  down     stop them after all that depends on them, and return once they are gone",
    "  restart  stop them, and start them with the config as it is now",
    "  status   say what is running, where it listens, and whether its config has changed",
    "  logs     show their output",
    "  attach   connect the keyboard to one service, until Ctrl-]",
    "",
    "A NAME is a service, a group, or GROUP.SERVICE. Without a name, all are meant.",
  ].join("\n"),
  example:
    "devshell services up -d\ndevshell services logs -f web\ndevshell services restart web\ndevshell services down",
  flags: [
    { name: "detach", short: "d", description: "up: run in the background, and return once all are ready" },
    { name: "json", description: "status, up -d: print JSON" },
    { name: "follow", short: "f", description: "logs: go on until the services stop" },
    { name: "lines", short: "n", values: ["N"], description: "logs: start with the last N lines" },
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  run(invocation) {
    const [word = "", ...words] = invocation.args;
    const action = ACTIONS[Object.hasOwn(ACTIONS, word) ? word : oneOf(word, PUBLIC_ACTIONS, "action")] as Action;
    const flag = invocation.flags.find(([name]) => !action.flags?.includes(name))?.[0];
    if (flag !== undefined) {
      const typed = word.includes("-") ? "this command" : `\`devshell services ${word}\``;
      throw usageError(`${typed} does not take \`--${flag}\``, "see `devshell services --help`");
    }
    return action.run(invocation, words);
  },
};
