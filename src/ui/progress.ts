import { backgroundOutput } from "./background-output.ts";
import { escapeControls, inform, isTerminal, paint, showStatusLine, verbosity } from "./output.ts";
import { beforeDying } from "./signals.ts";

export interface Progress {
  /** Names the piece of work under way: replaces the status line on a terminal, adds a line elsewhere. */
  step(text: string): void;
}

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 100;
const LOG_EVERY_MS = 5000;

let measure: (() => string) | undefined;

/** Adds a figure that changes all the time, such as the bytes downloaded, to whatever progress is being shown. */
export function measureProgress(source: (() => string) | undefined): void {
  measure = source;
}

async function withLines<T>(title: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  let [status, logged] = [title, ""];
  const say = backgroundOutput.step ?? ((text: string): void => inform(escapeControls(text)));
  const step = (text: string): void => {
    status = text;
    say(text);
  };
  step(title);
  const timer = setInterval(() => {
    const figure = measure?.() ?? "";
    if (figure && figure !== logged) say(`${status}: ${figure}`);
    logged = figure;
  }, LOG_EVERY_MS);
  try {
    return await work({ step });
  } finally {
    clearInterval(timer);
  }
}

async function withSpinner<T>(title: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  const started = Date.now();
  let [status, frame] = [title, 0];
  const draw = (): void => {
    const seconds = Math.floor((Date.now() - started) / 1000);
    const spinner = paint("cyan", FRAMES.charAt(frame++ % FRAMES.length));
    const figures = [measure?.(), seconds > 1 && `${seconds}s`].filter(Boolean).join(", ");
    showStatusLine(`${spinner} ${escapeControls(status)}${figures && paint("dim", ` ${escapeControls(figures)}`)}`);
  };
  const timer = setInterval(draw, FRAME_MS);
  const erase = (): void => {
    clearInterval(timer);
    showStatusLine("");
  };
  const cancel = beforeDying(["SIGINT", "SIGTERM"], erase);
  draw();
  try {
    return await work({
      step(text) {
        status = text;
      },
    });
  } finally {
    cancel();
    erase();
  }
}

export function withProgress<T>(title: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  const isPlain =
    backgroundOutput.step || verbosity.quiet || verbosity.verbose || !isTerminal(2) || process.env.TERM === "dumb";
  return isPlain ? withLines(title, work) : withSpinner(title, work);
}
