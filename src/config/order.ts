/** Puts each item after those that it needs, and otherwise keeps the given order. Each cycle is reported once. */
export function orderByNeeds<T>(items: readonly T[], needs: (item: T) => T[], onCycle?: (cycle: T[]) => void): T[] {
  const done = new Set<T>();
  for (const first of items) {
    // An explicit stack: a chain of needs can be longer than the call stack allows.
    const path = new Set<T>();
    const stack: { item: T; waiting: T[] }[] = [];
    const enter = (item: T): void => {
      if (path.has(item)) onCycle?.([...[...path].slice([...path].indexOf(item)), item]);
      else if (!done.has(item)) {
        path.add(item);
        stack.push({ item, waiting: [...new Set(needs(item))].reverse() });
      }
    };
    enter(first);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const next = top.waiting.pop();
      if (next !== undefined) enter(next);
      else {
        stack.pop();
        path.delete(top.item);
        done.add(top.item);
      }
    }
  }
  return [...done];
}
