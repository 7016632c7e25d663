// Connects the keyboard and the screen to a service's terminal, as a debugger needs.

import type { ServiceTarget } from "../../plan/service-names.ts";
import { UserError } from "../../ui/errors.ts";
import { inform, isTerminal, write } from "../../ui/output.ts";
import { beforeDying } from "../../ui/signals.ts";
import { listed } from "../../ui/suggest.ts";
import { nameOf, targetOf } from "../records.ts";
import { liveAmong, type ServiceView } from "./view.ts";

/** Ctrl-], as in telnet. Ctrl-C and Ctrl-D are the debugger's. */
const DETACH_KEY = "\x1d";
/** Once piped input has ended, the answer to it still gets this long. */
const ANSWER_MS = 500;
/** Leaves the colours, the hidden cursor and the paste mode that the service may have chosen. */
const RESET = "\x1b[0m\x1b[?25h\x1b[?2004l";

export async function attach(view: ServiceView, targets: ServiceTarget[]): Promise<void> {
  const { connection } = view;
  const live = liveAmong(view, targets);
  const [record, another] = live;
  if (!record || !connection)
    throw new UserError({ message: "that service is not running", help: "`devshell services up -d` starts it" });
  if (another)
    throw new UserError({ message: "`attach` takes one service", help: `name ${listed(live.map(nameOf), "or")}` });
  if (record.oneshot)
    throw new UserError({
      message: `\`${record.service}\` is a \`oneshot\` job, which gets no input`,
      help: "run its command yourself, with `devshell run`",
    });
  const { stdin, stdout } = process;
  const hasKeyboard = isTerminal(0);
  inform(`attached to \`${record.service}\`; Ctrl-] leaves it running, and every other key goes to it`);
  const restore = (): void => {
    if (hasKeyboard) stdin.setRawMode(false);
    if (isTerminal(1)) write(1, `${RESET}\n`);
  };
  const resize = (): void => {
    if (stdout.columns) connection.send({ kind: "resize", columns: stdout.columns, rows: stdout.rows });
  };
  const detached = Promise.withResolvers<void>();
  beforeDying(["SIGTERM", "SIGHUP"], restore);
  if (hasKeyboard) stdin.setRawMode(true);
  connection.onOutput = ({ bytes }) => write(1, Buffer.from(bytes, "latin1"));
  const ended = connection.ask({ kind: "attach", target: targetOf(record) });
  resize();
  stdout.on("resize", resize);
  stdin.on("end", () => setTimeout(detached.resolve, ANSWER_MS));
  stdin.on("data", (keys: Buffer) => {
    const [bytes = "", afterDetach] = keys.toString("latin1").split(DETACH_KEY);
    connection.send({ kind: "keys", bytes });
    if (afterDetach !== undefined) connection.socket.write("", () => detached.resolve());
  });
  if (await Promise.race([ended, detached.promise]).finally(restore)) inform(`\`${record.service}\` has ended`);
}
