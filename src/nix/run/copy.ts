import { UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { publicAddress } from "./binary-caches.ts";
import type { NixContext } from "./context.ts";
import { storeName } from "./derivation.ts";
import { isFetchFault, nixProblem } from "./errors.ts";
import { runNix } from "./process.ts";

/** Copies the paths with all that they depend on, and returns how many the store lacked. */
export async function copyToStore(url: string, paths: readonly string[], context: NixContext): Promise<number> {
  let copied = 0;
  const { ok, log } = await withProgress(`pushing to ${publicAddress(url)}`, (progress) =>
    runNix("nix", ["copy", "-v", "--to", url, ...paths], context, {
      onLine(line) {
        const path = /^copying path '(.+?)' (?:to|from) /.exec(line)?.[1];
        if (!path) return;
        copied++;
        progress.step(`pushing ${storeName(path)}`);
      },
    }),
  );
  if (ok) return copied;
  const problem = nixProblem(`cannot push to ${publicAddress(url)}`, log);
  const help = "check the address, its `secret-key`, and that you may write there";
  throw new UserError(isFetchFault(log) ? problem : { ...problem, help });
}

/** The paths that other machines would refuse: the store has neither a signature nor a content address for them. */
export async function unsignedIn(url: string, paths: readonly string[], context: NixContext): Promise<string[]> {
  const { stdout } = await runNix("nix", ["path-info", "--sigs", "--store", url, ...paths], context);
  return stdout
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .flatMap(([path, ...proofs]) => (path && !proofs.some((proof) => proof.includes(":")) ? [path] : []));
}
