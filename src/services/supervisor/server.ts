// The supervisor: one process for a checkout, which lives while a service runs or a client is connected.

import { closeSync, openSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { Lock } from "../../cache/lock.ts";
import { makePrivateFolder, statIfPresent } from "../../host/files.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { socketIn } from "../records.ts";
import { Session } from "./session.ts";
import { Stack } from "./stack.ts";

/** Services stop this soon after their folder or our socket has gone. */
const FOLDER_CHECK_MS = 2000;
const FIRST_REQUEST_MS = 3000;
const LAST_WORDS_MS = 500;

function isAnswered(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    }).on("error", () => resolve(false));
  });
}

/** Closes its stdout once it listens. Where another supervisor listens already, it only ends. */
export async function supervise(home: string): Promise<void> {
  const path = socketIn(home);
  const sessions = new Set<Session>();
  let [hasBeenAsked, isEnding] = [false, false];
  makePrivateFolder(home);
  const lock = new Lock("supervisor", `${home}/locks`);
  await lock.take({ waiting: "waiting for another supervisor to start" });
  if (await isAnswered(path)) return lock.release();

  const stack = new Stack(home, (owner, message) => {
    for (const session of sessions) session.show(owner, message);
  });
  const server = createServer((socket) => {
    const session = new Session(socket, stack);
    sessions.add(session);
    socket.once("data", () => {
      hasBeenAsked = true;
    });
    socket.on("close", () => {
      sessions.delete(session);
      stack.changes.announce();
    });
  });
  rmSync(path, { force: true });
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(path, resolve));
  const socketId = (): number | undefined => unlessFaulty(() => statIfPresent(path)?.ino);
  const ownId = socketId();
  lock.release();
  closeSync(1);
  // Otherwise the next file that is opened would become stdout.
  openSync("/dev/null", "w");

  const end = (): void => {
    isEnding = true;
    stack.stop(stack.services.map(({ order }) => order));
  };
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, end);
  // Without the socket, nobody could stop the services any more.
  setInterval(() => (socketId() === ownId ? stack.stopWhereFolderHasGone() : end()), FOLDER_CHECK_MS);

  await stack.changes.until(() => hasBeenAsked || isEnding, FIRST_REQUEST_MS);
  const isOver = (): boolean => stack.isIdle && (sessions.size === 0 || isEnding);
  while (!isOver()) {
    await stack.changes.until(isOver);
    await stack.changes.until(() => sessions.size === 0, LAST_WORDS_MS);
  }
  // A client that connects in this last moment gets no greeting, and starts another supervisor.
  if (socketId() === ownId) rmSync(path, { force: true });
  process.exit(0);
}
