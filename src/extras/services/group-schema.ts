import * as v from "valibot";
import { byShape, described, namedTables, nonEmptyText, option, table, textList } from "../../config/schema/shapes.ts";
import { DEFAULT_READY_SECONDS, RESTART_POLICIES, STOP_SIGNALS } from "./definition.ts";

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

// An extra does not see how a number was written, and `3.10` must not become `3.1`.
const wholeNumber = v.pipe(v.number(), v.safeInteger("a whole number, or text in quotes"));
const scalars = { text: v.string(), number: wholeNumber, boolean: v.boolean() };
const folders = byShape("text or a list", { text: v.string(), list: textList });

const variable = byShape("text, a number, true, false or a table", {
  ...scalars,
  table: table({
    value: option(byShape("text, a number, true or false", scalars), "The value, never expanded."),
    eval: option(v.string(), "A bash word: quotes, `$VAR` and `$(…)` work."),
    prefix: option(folders, "Folders to put first in a colon list; relative ones start at the project's root."),
    suffix: option(folders, "Folders to put last in a colon list."),
    unset: option(v.boolean(), "Removes the variable."),
  }),
});

const service = table({
  name: option(nonEmptyText, "The name before its output. By default its key."),
  command: described(nonEmptyText, "The bash command that runs it."),
  depends_on: option(textList, "Services of this group, or other groups, that must be ready first.", []),
  ready: option(ready, "How to tell that it is ready: one of `command`, `port` and `http`."),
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
  restart: option(v.picklist(RESTART_POLICIES), "When to start it again after it ends.", "no"),
  stop: option(stop, "How to stop it.", {}),
  env: option(namedTables(variable), "Variables for this service alone.", {}),
  cwd: option(nonEmptyText, "Its folder, from the project's root. `$VAR` expands.", "."),
});

const group = table({
  name: option(nonEmptyText, "The NAME in the commands `NAME:start` and `NAME:stop`. By default its key."),
  description: option(v.string(), "What the menu calls the group."),
  services: option(namedTables(service), "The group's services.", {}),
});

export const groupsSchema = namedTables(group);

export type GroupsOptions = v.InferOutput<typeof groupsSchema>;
export type ServiceOptions = v.InferOutput<typeof service>;
