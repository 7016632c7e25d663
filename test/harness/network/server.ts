// The process that plays the network. It is a proxy that answers every request itself and forwards nothing.
// It prints its port, and ends when its standard input closes.
import { appendFileSync, readFileSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { answerAsCache } from "./cache.ts";
import { answerAsGitHub, apiError } from "./github.ts";
import { type Answer, CACHE_HOST, type FaultRule, type LoggedRequest, type State } from "./state.ts";

const folder = process.argv[2] ?? "";
const timesUsed = new Map<number, number>();

function readState(): State {
  return JSON.parse(readFileSync(join(folder, "state.json"), "utf8"));
}

function log(request: LoggedRequest): void {
  appendFileSync(join(folder, "requests"), `${JSON.stringify(request)}\n`);
}

function takeFault(state: State, url: string, applies: (rule: FaultRule) => boolean): FaultRule | undefined {
  const rule = state.faults.find(
    (rule) => url.includes(rule.where) && applies(rule) && (timesUsed.get(rule.id) ?? 0) < (rule.times ?? Infinity),
  );
  if (rule) timesUsed.set(rule.id, (timesUsed.get(rule.id) ?? 0) + 1);
  return rule;
}

function isGitHub({ hostname }: URL): boolean {
  return /(^|\.)github\.com$/.test(hostname);
}

function refusal(url: URL, status: number, retryAfter?: number): Answer {
  const limited = "API rate limit exceeded for 192.0.2.1.";
  const message = { 401: "Bad credentials", 403: limited, 404: "Not Found", 429: limited }[status];
  const answer = isGitHub(url) && message ? apiError(status, message) : { status };
  return retryAfter === undefined ? answer : { ...answer, headers: { "retry-after": String(retryAfter) } };
}

function route(url: URL, token: string | undefined, state: State): Answer {
  const page = state.pages[url.href] ?? state.pages[url.origin + url.pathname];
  if (page && "file" in page) return { status: 200, body: readFileSync(page.file) };
  if (page) return { status: 302, headers: { location: page.redirect } };
  if (isGitHub(url)) return answerAsGitHub(url, token, state, folder);
  return url.hostname === CACHE_HOST ? answerAsCache(url, state, folder) : { status: 404 };
}

function respond(socket: Socket, head: string): void {
  const [method = "", target = ""] = head.split(" ");
  const url = new URL(target, `https://${/^host: *(\S+)/im.exec(head)?.[1]}`);
  const token = /^authorization: *\S+ (\S*)/im.exec(head)?.[1];
  const state = readState();
  const rule = takeFault(state, url.href, (rule) => rule.fault !== "certificate" && !(rule.anonymousOnly && token));
  const fault = rule?.fault;
  const answer = typeof fault === "number" ? refusal(url, fault, rule?.retryAfter) : route(url, token, state);
  log({ method, url: url.href, token, answer: fault ?? answer.status });
  const body = Buffer.from(answer.body ?? "");
  const headers = Object.entries({ ...answer.headers, "content-length": body.length });
  const lines = [`HTTP/1.1 ${answer.status} `, ...headers.map(([name, value]) => `${name}: ${value}`), "", ""];
  const length = method === "HEAD" ? 0 : fault === "cut" || fault === "hang" ? body.length >> 1 : body.length;
  const bytes = Buffer.concat([Buffer.from(lines.join("\r\n")), body.subarray(0, length)]);
  if (fault === "drop") socket.end();
  else if (fault === "cut") socket.end(bytes);
  else socket.write(bytes);
}

/** Calls back with the head of each request. Bodies are skipped. */
function onRequests(socket: Socket, handle: (head: string) => void): void {
  let unread = "";
  socket.on("error", () => socket.destroy());
  socket.on("data", (chunk: Buffer) => {
    const heads = (unread + chunk.toString("latin1")).split("\r\n\r\n");
    unread = heads.pop() ?? "";
    for (const head of heads) if (/^[A-Z]+ \S+ HTTP/.test(head)) handle(head);
  });
}

function listen(server: Server): Promise<number> {
  return new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve((server.address() as AddressInfo).port)));
}

function listenWithCertificate(name: string): Promise<number> {
  const [key, cert] = ["key", "crt"].map((ending) => readFileSync(join(folder, `${name}.${ending}`)));
  return listen(createTlsServer({ key, cert }, (socket) => onRequests(socket, (head) => respond(socket, head))));
}

const [trustedPort, untrustedPort] = [await listenWithCertificate("trusted"), await listenWithCertificate("untrusted")];

function tunnel(socket: Socket, host: string): void {
  const url = `https://${host}/`;
  const isUntrusted = takeFault(readState(), url, ({ fault }) => fault === "certificate") !== undefined;
  if (isUntrusted) log({ method: "CONNECT", url, answer: "certificate" });
  socket.removeAllListeners("data");
  const inner = connect(isUntrusted ? untrustedPort : trustedPort, "127.0.0.1");
  inner.on("error", () => socket.destroy());
  socket.write("HTTP/1.1 200 OK\r\n\r\n");
  socket.pipe(inner).pipe(socket);
}

const proxy = createServer((socket) =>
  onRequests(socket, (head) => {
    const host = /^CONNECT ([^: ]+)/.exec(head)?.[1];
    if (host) tunnel(socket, host);
    else respond(socket, head);
  }),
);
console.log(await listen(proxy));
await Bun.stdin.text();
process.exit();
