import type { Probe } from "../../config/services.ts";
import { sendSignal } from "../../host/process/table.ts";
import { errorCode } from "../../ui/errors.ts";
import { type Launch, startChild } from "./child.ts";

/** Undefined where the service is ready; otherwise why it is not. */
type Objection = string | undefined;

/** `localhost` may resolve to either, and a server may listen on either. */
const LOOPBACK = ["127.0.0.1", "::1"];
const ANSWER_LENGTH = 300;

/** Connects, sends `request` if there is one, and gives the first line of the answer. No proxy is ever asked. */
function exchange(
  hostname: string,
  port: number,
  signal: AbortSignal,
  request?: string,
  tls?: boolean,
): Promise<string> {
  return new Promise((resolve, reject) => {
    let answer = "";
    if (signal.aborted) reject(new Error("no answer"));
    signal.addEventListener("abort", () => reject(new Error("no answer")));
    Bun.connect({
      hostname,
      port,
      // A development server's certificate is its own, and nothing secret is sent.
      tls: tls && { rejectUnauthorized: false, serverName: hostname },
      socket: {
        open(socket) {
          signal.addEventListener("abort", () => socket.end());
          if (request && !signal.aborted) socket.write(request);
          else {
            resolve("");
            socket.end();
          }
        },
        data(_, bytes) {
          answer = (answer + bytes.toString("latin1")).slice(0, ANSWER_LENGTH);
          if (answer.includes("\n") || answer.length === ANSWER_LENGTH) resolve(answer.split(/\r?\n/, 1)[0] ?? "");
        },
        close: () => reject(new Error("no answer")),
        error: (_, error) => reject(error),
      },
    }).catch(reject);
  });
}

async function tryEach(hosts: string[], attempt: (host: string) => Promise<Objection>): Promise<Objection> {
  let fault: unknown;
  for (const host of hosts) {
    try {
      return await attempt(host);
    } catch (error) {
      fault ??= error;
    }
  }
  return errorCode(fault) === "ECONNREFUSED" ? "the connection is refused" : (fault as Error).message;
}

function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

/** The port on this machine that the check asks, if any. */
export function localPortOf(probe: Probe): number | undefined {
  if (!("http" in probe)) return "port" in probe ? probe.port : undefined;
  const url = new URL(probe.http);
  return /^((.+\.)?localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1?\])$/.test(url.hostname) ? portOf(url) : undefined;
}

function askHttp(url: URL, signal: AbortSignal): Promise<Objection> {
  const tls = url.protocol === "https:";
  const hosts = /(^|\.)localhost$/.test(url.hostname) ? LOOPBACK : [url.hostname.replace(/^\[|\]$/g, "")];
  const login = url.username && Buffer.from(unescape(`${url.username}:${url.password}`), "latin1").toString("base64");
  const headers = [
    `Host: ${url.host}`,
    "Accept: */*",
    "Connection: close",
    ...(login ? [`Authorization: Basic ${login}`] : []),
  ];
  const request = [`GET ${url.pathname}${url.search} HTTP/1.1`, ...headers, "", ""].join("\r\n");
  return tryEach(hosts, async (host) => {
    const line = await exchange(host, portOf(url), signal, request, tls);
    return /^HTTP\/\S+ [23]\d\d/.test(line) ? undefined : `it answers "${line}"`;
  });
}

async function askCommand(command: string, launch: Launch, signal: AbortSignal): Promise<Objection> {
  let said = "";
  const take = (bytes: Uint8Array): void => {
    said = (said + Buffer.from(bytes).toString()).slice(-ANSWER_LENGTH);
  };
  const child = startChild(command, { ...launch, take });
  const kill = (): void => sendSignal(-child.pid, "SIGKILL");
  signal.addEventListener("abort", kill);
  const { succeeded, how } = await child.ended;
  signal.removeEventListener("abort", kill);
  kill();
  await child.close();
  if (succeeded) return undefined;
  return [`it ${how}`, said.trim().split("\n").at(-1)].filter(Boolean).join(": ");
}

/** Asks once. Aborting `signal` ends the attempt and closes what it opened. */
export async function ask(probe: Probe, launch: Launch, signal: AbortSignal): Promise<Objection> {
  if ("http" in probe) return askHttp(new URL(probe.http), signal);
  if ("port" in probe) return tryEach(LOOPBACK, (host) => exchange(host, probe.port, signal).then(() => undefined));
  if ("log" in probe) return launch.hasPrinted?.() ? undefined : "it has not printed that";
  return askCommand(probe.command, launch, signal).catch((error: Error) => error.message);
}

export function describeProbe(probe: Probe): string {
  if ("command" in probe) return "its `ready.command`";
  if ("log" in probe) return `"${probe.log}"`;
  return "port" in probe ? `port ${probe.port}` : probe.http;
}
