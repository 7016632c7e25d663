/** Lets tasks sleep until some state has changed. Unlike a race of promises, a wait that has ended holds no memory. */
export class ChangeNotifier {
  private readonly sleepers = new Set<() => void>();

  announce(): void {
    for (const wake of this.sleepers) wake();
  }

  /** Waits until `holds`, but no longer than `ms`. Returns whether it holds. */
  until(holds: () => boolean, ms?: number): Promise<boolean> {
    if (holds()) return Promise.resolve(true);
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.sleepers.delete(wake);
        resolve(holds());
      };
      const wake = (): void => {
        if (holds()) finish();
      };
      const timer = ms === undefined ? undefined : setTimeout(finish, Math.max(0, ms));
      this.sleepers.add(wake);
    });
  }

  /** Gives a function that tells the promise's value once it has one, and announces that moment. */
  watch<T>(promise: Promise<T>): () => { value: T } | undefined {
    let result: { value: T } | undefined;
    promise.then((value) => {
      result = { value };
      this.announce();
    });
    return () => result;
  }
}
