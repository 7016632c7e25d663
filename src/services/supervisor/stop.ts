import type { ServiceSettings } from "../../config/services.ts";
import { type Child, type Launch, startChild } from "./child.ts";
import type { ChangeNotifier } from "./waiting.ts";

export interface Stopping {
  launch: Launch;
  changes: ChangeNotifier;
  note(text: string): void;
  /** The user has asked not to wait. */
  isUrgent(): boolean;
}

/** The stop command, then the signal, then SIGKILL. Returns false where a process outlived even that. */
export async function stopService(stop: ServiceSettings["stop"], how: Stopping): Promise<boolean> {
  const { launch, changes, note, isUrgent } = how;
  const timeoutMs = stop.timeout * 1000;
  let command: Child | undefined;
  try {
    if (stop.command) command = startChild(stop.command, launch);
  } catch (error) {
    note(`its stop command cannot start: ${(error as Error).message}`);
  }
  if (command) {
    const ending = changes.watch(command.ended);
    await changes.until(() => !!ending() || isUrgent(), timeoutMs);
    if (!ending()?.value.succeeded) note(`its stop command ${ending()?.value.how ?? "did not end in time"}`);
  }
  const outcome = await launch.family.stop(stop.signal, timeoutMs, isUrgent);
  await command?.close();
  if (outcome === "killed")
    note(isUrgent() ? "killed" : `killed, as it still ran ${stop.timeout} s after ${stop.signal}`);
  if (outcome === "survived") note(`cannot kill process ${launch.family.known.map(({ pid }) => pid).join(", ")}`);
  return outcome !== "survived";
}
