import * as v from "valibot";
import { envSchema } from "../../config/schema/env.ts";
import { byShape, described, namedTables, nonEmptyText, option, table, textList } from "../../config/schema/shapes.ts";
import { DEFAULT_READY_SECONDS, RESTART_POLICIES, STOP_SIGNALS } from "../../config/services.ts";

const SECONDS = "a number of seconds, above 0 and at most 86400";
const PORT = "a port, from 1 to 65535";

const seconds = v.pipe(v.number(), v.gtValue(0, SECONDS), v.maxValue(86_400, SECONDS));

export const portNumber = v.pipe(v.number(), v.integer(PORT), v.minValue(1, PORT), v.maxValue(65_535, PORT));

const variablePort = v.pipe(v.string(), v.regex(/\$/, 'a number without quotes, or a variable such as "$PORT"'));
const portName = v.pipe(v.string(), v.regex(/^[A-Za-z_]\w*$/, 'the name of a variable, such as "PORT", or a number'));

const ready = table({
  command: option(nonEmptyText, "Ready once this bash command succeeds."),
  port: option(
    byShape('a port, or a variable such as "$PORT"', { number: portNumber, text: variablePort }),
    "Ready once this TCP port on localhost accepts a connection. `$VAR` expands.",
  ),
  http: option(nonEmptyText, "Ready once this URL answers with a status below 400. `$VAR` expands."),
  log: option(nonEmptyText, "Ready once it has printed a line that holds this text."),
  timeout: option(seconds, "The seconds after which a service that is not ready has failed.", DEFAULT_READY_SECONDS),
});

const stop = table({
  command: option(nonEmptyText, "A bash command that stops it, for a service that daemonises."),
  signal: option(
    v.picklist([...STOP_SIGNALS, ...STOP_SIGNALS.map((name) => `SIG${name}` as const)]),
    "The signal for its process group.",
    "TERM",
  ),
  timeout: option(seconds, "The seconds to wait for the command, and after the signal, before killing.", 10),
});

/** The keys of every service, with or without a group. */
export const serviceEntries = {
  command: option(nonEmptyText, "The bash command that runs it."),
  depends_on: option(textList, "Services and groups that must be ready first, and commands that must have run.", []),
  ready: option(ready, "How to tell that it is ready: one of `command`, `port`, `http` and `log`."),
  oneshot: option(
    v.boolean(),
    "A job, such as a migration: others wait for its end, and its failure fails the start.",
    false,
  ),
  ports: option(
    v.array(byShape("a variable's name or a port", { text: portName, number: portNumber })),
    "Variables that each get a free port, different in every checkout. A number is a fixed port that must be free.",
    [],
  ),
  url: option(nonEmptyText, "The address that `up` and `status` show. By default its first port. `$VAR` expands."),
  watch: option(textList, "Patterns of files, from the project's root. It restarts when one of them changes.", []),
  restart: option(v.picklist(RESTART_POLICIES), "When to start it again after it ends.", "no"),
  stop: option(stop, "How to stop it.", {}),
  env: option(envSchema, "Variables for this service alone."),
  cwd: option(nonEmptyText, "Its folder, from the project's root. `$VAR` expands.", "."),
};

const service = table({
  name: option(nonEmptyText, "The name before its output. By default its key."),
  ...serviceEntries,
  command: described(nonEmptyText, "The bash command that runs it."),
});

const group = table({
  name: option(nonEmptyText, "The NAME in the commands `NAME:start` and `NAME:stop`. By default its key."),
  description: option(v.string(), "What completion says of the group."),
  services: option(namedTables(service), "The group's services.", {}),
});

export const groupsSchema = namedTables(group);

export type GroupsOptions = v.InferOutput<typeof groupsSchema>;
export type ServiceOptions = v.InferOutput<typeof service>;
