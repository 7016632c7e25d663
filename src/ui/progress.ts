import { escapeControls, inform, isTerminal, paint, verbosity, write } from "./output.ts";

export interface Progress {
  /** Names the piece of work under way: replaces the status line on a terminal, adds a line elsewhere. */
  step(text: string): void;
}

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const CLEAR_LINE = "\r\x1b[K";
// With wrapping off, a long status cannot spill onto a line that the next frame would not clear.
const [WRAP_OFF, WRAP_ON] = ["\x1b[?7l", "\x1b[?7h"];

export async function withProgress<T>(title: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  if (verbosity.quiet || verbosity.verbose || !isTerminal(2) || process.env.TERM === "dumb") {
    inform(escapeControls(title));
    return work({ step: (text) => inform(escapeControls(text)) });
  }
  const started = Date.now();
  let status = title;
  let frame = 0;
  const draw = (): void => {
    const seconds = Math.floor((Date.now() - started) / 1000);
    const spinner = paint("cyan", FRAMES.charAt(frame++ % FRAMES.length));
    const elapsed = seconds > 1 ? paint("dim", ` ${seconds}s`) : "";
    write(2, `${CLEAR_LINE}${WRAP_OFF}${spinner} ${escapeControls(status)}${elapsed}${WRAP_ON}`);
  };
  draw();
  const timer = setInterval(draw, 100);
  try {
    return await work({
      step(text) {
        status = text;
      },
    });
  } finally {
    clearInterval(timer);
    write(2, CLEAR_LINE);
  }
}
