// Works out which secrets an entry needs, and which variables must not be shown.

import { namesRead } from "../config/env.ts";
import type { EnvStep } from "../config/model.ts";

/** Drops each secret that is replaced before anything reads it, so that a personal file can spare one the vault. */
export function withoutReplacedSecrets(env: readonly EnvStep[]): EnvStep[] {
  return env.filter(({ secret, name }, index) => {
    const next = secret && env.slice(index + 1).find((step) => step.name === name || namesRead(step).includes(name));
    return !next || (next.kind !== "set" && next.kind !== "unset") || namesRead(next).includes(name);
  });
}

/** The secrets and passwords, and the variables whose values are made from them. */
export function hiddenNames(env: readonly EnvStep[]): string[] {
  const found = new Set(env.flatMap(({ name, secret, hidden }) => (secret || hidden ? name : [])));
  for (const step of env)
    if (step.kind === "set" && namesRead(step).some((name) => found.has(name))) found.add(step.name);
  return [...found];
}
