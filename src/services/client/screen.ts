// Shows the services' output, each line under its service's name.

import { write } from "node:fs";
import type { Socket } from "node:net";
import { withPrefix } from "../../host/process/lines.ts";
import type { ServiceTarget } from "../../plan/service-names.ts";
import { errorCode } from "../../ui/errors.ts";
import { escapeControls, paint, type Style, usesColour } from "../../ui/output.ts";
import { withoutColours } from "../log-file.ts";
import type { Reply } from "../protocol.ts";
import { idOf } from "../records.ts";

const COLOURS: Style[] = ["cyan", "yellow", "green", "magenta", "blue"];
const RETRY_MS = 20;

type Named = Required<ServiceTarget>;

/** Stdout, written from another thread, so that Ctrl-C is heard while a pager or Ctrl-S holds the output up. */
export class Screen {
  private readonly hasColour: boolean = usesColour(1);
  private readonly labels: Map<string, string> = new Map();
  private queue: Promise<void> = Promise.resolve();
  private isClosed = false;

  /** `source` is not read while output waits. */
  constructor(
    private readonly services: Named[],
    private readonly source?: Socket,
    private readonly onClosed?: () => void,
  ) {}

  show(message: Reply & { kind: "lines" | "screen" }): void {
    if (message.kind !== "lines") return;
    const lines = Buffer.from(this.hasColour ? message.bytes : withoutColours(message.bytes), "latin1");
    const bytes = withPrefix(this.labelOf(message.from), lines);
    this.source?.pause();
    const written = this.queue.then(() => this.write(bytes));
    this.queue = written;
    written.then(() => this.queue === written && this.source?.resume());
  }

  flush(): Promise<void> {
    return this.queue;
  }

  private labelOf(from: Named): string {
    const { services, labels } = this;
    if (!services.some((each) => idOf(each) === idOf(from))) services.push(from);
    if (labels.size < services.length) {
      const names = services.map(({ group, service }) => {
        const isShared = services.some((other) => other.service === service && other.group !== group);
        return escapeControls(isShared ? `${group}.${service}` : service);
      });
      const width = Math.max(...names.map((name) => Bun.stringWidth(name)));
      for (const [at, name] of names.entries()) {
        const padded = `${name}${" ".repeat(width - Bun.stringWidth(name))} |`;
        labels.set(idOf(services[at] as Named), `${paint(COLOURS[at % COLOURS.length] as Style, padded, 1)} `);
      }
    }
    return labels.get(idOf(from)) ?? "";
  }

  private async write(bytes: Buffer): Promise<void> {
    for (let done = 0; done < bytes.length && !this.isClosed; ) {
      const result = await new Promise<Error | number>((resolve) =>
        write(1, bytes.subarray(done), (error, count) => resolve(error ?? count)),
      );
      if (typeof result === "number") done += result;
      else if (errorCode(result) === "EAGAIN") await Bun.sleep(RETRY_MS);
      else {
        this.isClosed = true;
        this.onClosed?.();
      }
    }
  }
}
