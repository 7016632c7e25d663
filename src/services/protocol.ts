// What a checkout's supervisor and its clients say to each other: one line of JSON for each message.

import type { Socket } from "node:net";
import type { Variables } from "../host/environment.ts";
import type { ServiceTarget } from "../plan/service-names.ts";
import type { PlannedService } from "../plan/services.ts";
import type { Problem } from "../ui/errors.ts";
import type { ServiceEnvironment, ServiceRecord } from "./records.ts";

/** All that the supervisor needs to run one service. It reads no config, and enters no environment. */
export interface Order
  extends ServiceEnvironment,
    Pick<ServiceRecord, "group" | "groupKey" | "groupServices" | "service" | "fingerprint"> {
  definition: PlannedService;
  /** Those of whoever asks, with bash code that restores the ones that are not UTF-8. */
  variables: Variables;
  repairs: string;
}

export interface StartRequest {
  kind: "start";
  /** With `foreground` and `lease`, the services run while the connection is open. Otherwise they stay once ready. */
  mode: "detached" | "restart" | "foreground" | "lease";
  targets: ServiceTarget[];
  /** These run again even if they have finished. */
  again: ServiceTarget[];
  /** For the targets and all that they need, each after its needs. */
  orders: Order[];
}

export type Request =
  | StartRequest
  | { kind: "stop"; targets: ServiceTarget[] }
  /** Gives up what the connection holds, and asks to be told once that has stopped. */
  | { kind: "release" }
  /** Kills what is stopping. */
  | { kind: "hurry" }
  | { kind: "follow"; targets: ServiceTarget[]; lines?: number }
  | { kind: "attach"; target: ServiceTarget }
  | { kind: "keys"; bytes: string }
  | { kind: "resize"; columns: number; rows: number };

export interface Outcome {
  kind: "ready" | "done";
  records: ServiceRecord[];
  problems: Problem[];
  stopped: Required<ServiceTarget>[];
}

/** Bytes travel as Latin-1, which keeps each as it is. */
export type Reply =
  | { kind: "hello"; build: string; pid: number; records: ServiceRecord[] }
  | { kind: "lines"; from: Required<ServiceTarget>; bytes: string }
  | { kind: "screen"; bytes: string }
  | Outcome;

export function send(socket: Socket, message: Request | Reply): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

export function onMessage<Message>(socket: Socket, take: (message: Message) => void): void {
  let unread = "";
  // A broken connection is closed too, and both sides act on that.
  socket.on("error", () => {});
  socket.setEncoding("utf8").on("data", (text: string) => {
    const lines = (unread + text).split("\n");
    unread = lines.pop() ?? "";
    for (const line of lines) take(JSON.parse(line) as Message);
  });
}
