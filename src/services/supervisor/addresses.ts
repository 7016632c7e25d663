// A service's ports: what `$PORT` stands for, and whether another program has them.
import { text } from "../../config/model.ts";
import { isHttpUrl, isPort, type Probe, type ServiceSettings } from "../../config/services.ts";
import { parseHereDocument, type WordPart } from "../../config/word.ts";
import { sparePort } from "../../extras/services/ports.ts";
import { tokens } from "../../shell/activation.ts";
import { call } from "../../shell/quote.ts";
import { type Listener, listenerOn } from "../listeners.ts";
import { type Launch, startChild } from "./child.ts";
import { ask, localPortOf } from "./probes.ts";

export interface Addresses {
  /** With its variables expanded. */
  probe?: Probe;
  /** Those on this machine that the service is going to listen on. */
  ports: number[];
  /** By port, the variable through which devshell chose it. */
  variables?: Map<number, string>;
  /** Without a user name or password. */
  url?: string;
  /** The variable that holds the URL with them. */
  loginVariable?: string;
}

/** Its reason completes "the service `x` …". */
export interface Obstacle {
  reason: string;
  help: string;
}

export const UNKNOWN_DAEMON: Obstacle = {
  reason: "has ended and left a server on its port that devshell cannot follow, and so cannot stop",
  help: "stop that server yourself; then run it in the foreground, or give the service a `stop.command`",
};

const VALUES_FOLLOW = "devshell-values";
const ANSWER_MS = 2000;
const LOGIN = /(?<=:\/\/)[^/]*@/;

/** A variable that is not set stays as it is written: an error can then name it, and a URL may hold `$metadata`. */
function keepingUnset(part: WordPart): WordPart {
  return part.kind === "variable" && !part.operator
    ? { ...part, operator: "-", operand: [text(`$${part.name}`)] }
    : part;
}

/** In a bash, as the service's own `env` can set the variables. */
async function expand(words: string[], launch: Launch): Promise<string[] | Obstacle> {
  if (!words.some((word) => word.includes("$"))) return words;
  const printing = words.map((word) => {
    const parts = word.includes("$") ? parseHereDocument(word).map(keepingUnset) : [text(word)];
    return `${call("_devshell_expand", ...tokens(parts))}; printf '%s\\0' "$_ds_value"`;
  });
  const setup = [launch.setup, `printf '\\0%s\\0' ${VALUES_FOLLOW}`, ...printing, "exit"].join("\n");
  const chunks: Uint8Array[] = [];
  const child = startChild("", { ...launch, setup, take: (bytes) => chunks.push(bytes) });
  await child.ended;
  await child.close();
  const [said = "", printed = ""] = Buffer.concat(chunks).toString().split(`\0${VALUES_FOLLOW}\0`);
  const values = printed.split("\0").slice(0, -1);
  if (values.length === words.length) return values;
  return { reason: `cannot set its variables: ${(said + printed).trim()}`, help: "correct its `env` or `ready`" };
}

function shownUrl(written: string, probe: Probe | undefined, [port]: number[]): string | undefined {
  if (written) return written.replace(LOGIN, "");
  if (probe && "http" in probe && (!port || localPortOf(probe) === port)) return new URL(probe.http).origin;
  return port ? `http://localhost:${port}` : undefined;
}

export async function addressesOf(
  { ready, ports, url = "" }: ServiceSettings,
  launch: Launch,
): Promise<Addresses | Obstacle> {
  const given = ready?.probe;
  const written = given && "port" in given ? String(given.port) : given && "http" in given ? given.http : "";
  const expanded = await expand(
    [written, url, ...ports.map((port) => (typeof port === "number" ? String(port) : `$${port}`))],
    launch,
  );
  if ("reason" in expanded) return expanded;
  const [value = "", address = "", ...numbers] = expanded;
  const help = `set the variable in [env], or have devshell choose a port with ports = ["${/\$\{?(\w+)/.exec(written)?.[1] ?? "PORT"}"]`;
  if (given && "port" in given && !isPort(Number(value)))
    return { reason: `has the \`ready.port\` "${value}", which is no port`, help };
  if (given && "http" in given && !isHttpUrl(value))
    return { reason: `has the \`ready.http\` "${value}", which is no HTTP URL`, help };
  const probe = given && ("port" in given ? { port: Number(value) } : "http" in given ? { http: value } : given);
  const all = [...new Set([...numbers.map(Number), (probe && localPortOf(probe)) ?? 0].filter(isPort))];
  const variables = new Map(
    ports.flatMap((name, at) => (typeof name === "string" ? [[Number(numbers[at]), name]] : [])),
  );
  const loginVariable = LOGIN.test(address) ? /^\$\{?(\w+)\}?$/.exec(url)?.[1] : undefined;
  return { probe, ports: all, variables, url: shownUrl(address, probe, all), loginVariable };
}

function heldBy(port: number, listener: Listener | undefined, root: string, variable?: string): Obstacle {
  const { pid, program, folder, checkout } = listener ?? {};
  const place = checkout
    ? `, a service of ${checkout === root ? "this checkout" : checkout}`
    : folder
      ? ` in ${folder}`
      : "";
  const holder = listener ? `${program} (pid ${pid})${place}` : "a program of another user, or a container";
  const stop = checkout && checkout !== root ? "run `devshell services down` there" : "stop that program";
  const other = variable
    ? `move to a free port: put ${variable} = ${sparePort(port)} under [env] in ${root}/devshell.local.toml`
    : 'give each checkout a port of its own with ports = ["PORT"], or port = "auto" for a ready-made service';
  return {
    reason: `cannot start, as port ${port} is held by ${holder}`,
    help: `${stop}, or ${other}`,
  };
}

/** Ask before a start: whatever answers then would pass for the service. */
export async function portInUse(
  { probe, ports, variables }: Addresses,
  launch: Launch,
  root: string,
): Promise<Obstacle | undefined> {
  for (const port of ports) {
    if ((await ask({ port }, launch, AbortSignal.timeout(ANSWER_MS))) !== undefined) continue;
    const listener = listenerOn(port);
    // A proxy in front of the service answers like this until the service is there.
    const mayBeProxy = probe && "http" in probe && localPortOf(probe) === port && (listener?.checkout ?? root) === root;
    if (mayBeProxy && /HTTP\/\S+ 50[234]/.test((await ask(probe, launch, AbortSignal.timeout(ANSWER_MS))) ?? ""))
      continue;
    return heldBy(port, listener, root, variables?.get(port));
  }
  return undefined;
}

/** Ask once it seems ready: another checkout that started at the same moment may have won the port. */
export function portLost({ ports, variables }: Addresses, root: string): Obstacle | undefined {
  for (const port of ports) {
    const listener = listenerOn(port);
    if (listener?.checkout && listener.checkout !== root) return heldBy(port, listener, root, variables?.get(port));
  }
  return undefined;
}

/** Ask once all that we can follow has ended: a daemon can be ready before the command that started it ends. */
export async function serverLeft({ probe }: Addresses, launch: Launch): Promise<Obstacle | undefined> {
  if (!probe || !localPortOf(probe)) return undefined;
  return (await ask(probe, launch, AbortSignal.timeout(ANSWER_MS))) === undefined ? UNKNOWN_DAEMON : undefined;
}
