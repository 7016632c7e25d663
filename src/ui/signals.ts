/**
 * Runs `cleanUp` when one of the signals arrives, and then dies of it, unless other code handles that signal.
 * Returns a function that ends the arrangement.
 */
export function beforeDying(signals: readonly NodeJS.Signals[], cleanUp: () => void): () => void {
  const cancel = (): void => {
    for (const signal of signals) process.off(signal, handler);
  };
  const handler = (signal: NodeJS.Signals): void => {
    cleanUp();
    cancel();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of signals) process.on(signal, handler);
  return cancel;
}
