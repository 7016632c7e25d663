// What the ready-made services share: the package, the data folder, the ports, the socket and the password.

import * as v from "valibot";
import type { Extra, ExtraContext } from "../../../config/extra.ts";
import {
  type Command,
  type Contribution,
  type EnvStep,
  type PackageRef,
  text,
  type Value,
} from "../../../config/model.ts";
import { byShape, option, type PackageOption, packageSchema, table } from "../../../config/schema/shapes.ts";
import type { PlainTable } from "../../../config/tree.ts";
import { FILE_OPERATOR, type WordPart } from "../../../config/word.ts";
import { quote } from "../../../shell/quote.ts";
import { portNumber, serviceEntries } from "../group-schema.ts";
import { freePortStep } from "../ports.ts";
import { socketFolderPart } from "../sockets.ts";
import shared from "./shared.bash" with { type: "text" };

const PORT_OR_AUTO = 'a port number, or "auto"';

export const portSchema = byShape(PORT_OR_AUTO, { number: portNumber, text: v.picklist(["auto"], PORT_OR_AUTO) });

/** For the name of a database or user, or a password. */
export function lineOfText(maxBytes: number): v.GenericSchema<string> {
  const fits = (line: string): boolean => /^\P{Cc}+$/u.test(line) && Buffer.byteLength(line) <= maxBytes;
  return v.pipe(v.string(), v.check(fits, `text of 1 to ${maxBytes} bytes, on one line`));
}

export const passwordOption = option(lineOfText(99), "A fixed password. By default each checkout gets a random one.");

/** Stands for the generated password in a text, until `bashWord` puts in the variable that holds it. */
const GENERATED = "devshell-generated-password";

/** A bash word for a text that may hold the password. Hand it on with builtins, never as a program's argument. */
export function bashWord(content: string): string {
  return quote(content).replaceAll(GENERATED, `'"$password"'`);
}

/** The text between two marks, which stand for themselves when doubled, as in SQL. */
export function enclosed(mark: string, content: string): string {
  return mark + content.replaceAll(mark, mark + mark) + mark;
}

export function variable(name: string): WordPart {
  return { kind: "variable", name };
}

/** What only the checkout knows, as parts of a variable's value. */
type Facts = Record<"password" | "passwordInUrl" | "socketFolder" | "socketFolderInUrl", WordPart>;

/** The bodies of bash functions. They read the variables that `shared.bash` describes. */
interface Scripts {
  /** Runs before each of the others. */
  common?: string;
  /** Fills the new folder `$data`, which takes the place of the real one only if this succeeds. */
  setUp?: string;
  /** Becomes the server. Its arguments are the user's. */
  start: string;
  ready: string;
}

interface ReadyMade<Entries extends v.ObjectEntries, Options = v.InferOutput<v.ObjectSchema<Entries, undefined>>> {
  name: string;
  title: string;
  description: string;
  /** The default package, and the program in it that is the server. */
  package: [name: string, server: string];
  options: Entries;
  /** By the option that chooses it, the variable for each port. One that has no port needs no password. */
  ports: Record<string, string>;
  /** A file that the first set-up leaves in the data folder, for a service that has one. */
  setUpMark?: string;
  variables(options: Options, facts: Facts): Record<string, (string | WordPart)[] | false | undefined>;
  /** `password` is for texts that go through `bashWord`. */
  scripts(options: Options, password: string): Scripts;
  /** More keys of its service. Its `url` is shown, so it must hold no password. */
  service(options: Options): PlainTable;
  server?(options: Options, chosen: PackageRef): PackageRef;
  /** `run` gives the bash command for `setup`, `start` or `ready`. */
  adds?(options: Options, run: (action: string) => string, context: ExtraContext): Partial<Contribution>;
}

export function readyMade<const Entries extends v.ObjectEntries>(service: ReadyMade<Entries>): Extra {
  type Options = v.InferOutput<v.ObjectSchema<Entries, undefined>> & { package: PackageOption; password?: string };
  const { name, title, description, package: packageNames, setUpMark = "" } = service;
  const own = `DEVSHELL_${name.toUpperCase()}`;
  const run = (action: string): string => `"$DEVSHELL_DIR/.devshell/${name}/run" ${action}`;
  const portsOf = (options: Record<string, unknown>): [variable: string, port: number | "auto", key: string][] =>
    Object.entries(service.ports).flatMap(([key, name]) => (options[key] ? [[name, options[key] as number, key]] : []));

  const variables = (options: Options, isGenerated: boolean, server: PackageRef, context: ExtraContext): EnvStep[] => {
    const set = (name: string, ...value: Value): EnvStep => ({ kind: "set", name, value });
    const facts: Facts = {
      password: isGenerated ? variable(`${own}_PASSWORD`) : text(options.password ?? ""),
      passwordInUrl: isGenerated ? variable(`${own}_PASSWORD`) : text(encodeURIComponent(options.password ?? "")),
      socketFolder: socketFolderPart(name, false),
      socketFolderInUrl: socketFolderPart(name, true),
    };
    const password: WordPart = { kind: "variable", name: `${own}_PASSWORD_FILE`, operator: FILE_OPERATOR };
    const generated = [
      set(`${own}_PASSWORD_FILE`, variable("PRJ_DATA_DIR"), text(`/passwords/${name}`)),
      { ...set(`${own}_PASSWORD`, password), hidden: true },
    ];
    return [
      // By its path, so that another version in `packages` never opens the data.
      set(own, { kind: "package", package: server }),
      ...portsOf(options).map(([name, port, key]) =>
        port === "auto" ? freePortStep(name, context.origin(key)) : set(name, text(String(port))),
      ),
      ...(isGenerated ? generated : []),
      ...Object.entries(service.variables(options, facts)).flatMap(([name, parts]) =>
        parts ? [set(name, ...parts.map((part) => (typeof part === "string" ? text(part) : part)))] : [],
      ),
    ];
  };

  const script = (options: Options, isGenerated: boolean): string => {
    const { common = "", setUp = ":", start, ready } = service.scripts(options, options.password ?? GENERATED);
    const functions = Object.entries({ common: `:\n${common}`, set_up: setUp, start, ready });
    return [
      `name=${name} title=${quote(title)} bin=$${own}/bin server=${packageNames[1]} set_up_mark=${setUpMark}`,
      `password_variable=${isGenerated ? `${own}_PASSWORD_FILE` : ""}`,
      ...functions.map(([name, body]) => `${name}() {\n${body}\n}`),
      shared,
    ].join("\n");
  };

  const extra: Extra<Options> = {
    path: ["services", name],
    description,
    schema: table({
      package: option(packageSchema, `The ${title} to use. \`NAME@VERSION\` chooses a version.`, packageNames[0]),
      ...service.options,
      ...serviceEntries,
    }) as Extra<Options>["schema"],
    implies(options) {
      const ports = portsOf(options).map(([variable, port]) => (port === "auto" ? variable : port));
      const settings = {
        command: `start-${name}`,
        ports,
        ready: { command: run("ready") },
        ...service.service(options),
      };
      return { serviceGroups: { [name]: { description: title, services: { [name]: settings } } } };
    },
    expand(options, context) {
      const chosen = context.package(options.package, "package");
      const server = service.server?.(options, chosen) ?? chosen;
      const isGenerated = options.password === undefined && portsOf(options).length > 0;
      const more = service.adds?.(options, run, context);
      return {
        ...more,
        packages: [server],
        env: variables(options, isGenerated, server, context),
        commands: [
          helper(`start-${name}`, `Start the ${title} server`, `exec ${run("start")} "$@"`, context),
          ...(more?.commands ?? []),
        ],
        files: [{ path: `${name}/run`, text: script(options, isGenerated), executable: true }],
      };
    },
  };
  return extra;
}

/** A command that is on PATH, but not in the menu. */
export function helper(name: string, help: string, script: string, context: ExtraContext): Command {
  const origin = context.origin();
  return { name, help, script, origin, category: "databases", expose: true, unlisted: true, standsAlone: true };
}
