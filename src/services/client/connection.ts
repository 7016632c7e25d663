// A client's connection to the supervisor of a checkout.

import { connect, type Socket } from "node:net";
import { baseEnvironment } from "../../host/environment.ts";
import { startDetachedSelf } from "../../host/process/detached.ts";
import { identify, isAlive } from "../../host/process/table.ts";
import { UserError } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import { foreignSupervisor } from "../claims.ts";
import { type Outcome, onMessage, type Reply, type Request, send } from "../protocol.ts";
import { isLive, type ServiceRecord, socketIn } from "../records.ts";

const ANSWER_MS = 10_000;
const MAX_STARTS = 5;
const EXIT_POLL = { ms: 10, times: 50 };

export class HungSupervisorError extends UserError {
  constructor(readonly home: string) {
    super({
      message: "the supervisor of this project's services does not answer",
      help: "`devshell services down` ends it, and stops all that it ran",
    });
  }
}

export class Connection {
  pid = 0;
  /** As the supervisor last told them. */
  records: ServiceRecord[] = [];
  onOutput?: (message: Reply & { kind: "lines" | "screen" }) => void;
  /** Settles once the supervisor has ended the conversation, and with nothing if it has died. */
  readonly done: Promise<Outcome | undefined>;
  private readonly greeting: Promise<string | undefined>;
  private onReady?: (outcome: Outcome) => void;

  private constructor(readonly socket: Socket) {
    const [greeting, done] = [
      Promise.withResolvers<string | undefined>(),
      Promise.withResolvers<Outcome | undefined>(),
    ];
    [this.greeting, this.done] = [greeting.promise, done.promise];
    onMessage<Reply>(socket, (message) => {
      if (message.kind === "lines" || message.kind === "screen") return this.onOutput?.(message);
      this.records = message.records;
      if (message.kind === "hello") {
        this.pid = message.pid;
        greeting.resolve(message.build);
      } else if (message.kind === "ready") this.onReady?.(message);
      else done.resolve(message);
    });
    socket.on("close", () => {
      greeting.resolve(undefined);
      done.resolve(undefined);
    });
  }

  /** Undefined where no supervisor runs. */
  static async find(home: string): Promise<Connection | undefined> {
    const connection = new Connection(connect(socketIn(home)));
    const build = await Promise.race([connection.greeting, Bun.sleep(ANSWER_MS).then(() => null)]);
    if (build === null) throw new HungSupervisorError(home);
    if (build !== undefined && build !== BUILD_ID) throw foreignSupervisor([connection.pid]);
    return build === undefined ? undefined : connection;
  }

  /** Starts a supervisor if none runs. */
  static async open(home: string): Promise<Connection> {
    let words = "";
    for (let starts = 0; starts <= MAX_STARTS; starts++) {
      const found = await Connection.find(home);
      if (found) return found;
      const options = { cwd: "/", env: baseEnvironment(), stdout: "pipe" } as const;
      words = await startDetachedSelf(["services", "supervise", home], options).stdout.text();
      if (words) break;
    }
    throw new UserError({
      message: "the supervisor of this project's services cannot start",
      detail: words,
      help: `it needs a Unix socket in ${home}; XDG_DATA_HOME moves that folder`,
    });
  }

  send(request: Request): void {
    send(this.socket, request);
  }

  /** Returns once the services are ready, or the conversation is over. */
  async ask(request: Request): Promise<Outcome> {
    const ready = new Promise<Outcome>((resolve) => {
      this.onReady = resolve;
    });
    this.send(request);
    return Promise.race([ready, this.end()]);
  }

  /** Waits until the conversation is over, and a supervisor that has nothing left to do has gone. */
  async end(): Promise<Outcome> {
    const outcome = await this.done;
    if (!outcome)
      throw new UserError({
        message: "the supervisor of this project's services was killed",
        help: "`devshell services down` stops what it left, and so does the next start",
      });
    const supervisor = outcome.records.some(isLive) ? undefined : identify(this.pid);
    for (let poll = 0; supervisor && poll < EXIT_POLL.times && isAlive(supervisor); poll++)
      await Bun.sleep(EXIT_POLL.ms);
    return outcome;
  }
}
