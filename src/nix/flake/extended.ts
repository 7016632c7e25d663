// The packages of a project that another one extends keep that project's package set and pins.

import { type Request, type ResolvedPackage, requestKey } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";

type Resolutions = Map<string, ResolvedPackage>;

/** The context of the project that this one extends, with the flags of the command at hand. */
export function extendedContext(context: NixContext): NixContext | undefined {
  const { extended, offline, locked, refresh, mayStartNix } = context;
  return extended && { ...extended, offline, locked, refresh, mayStartNix };
}

/** Resolves each request in the project that lists it. `resolve` gets no request that has a `root`. */
export async function resolveByProject(
  requests: readonly Request[],
  context: NixContext,
  resolve: (requests: Request[], context: NixContext) => Promise<Resolutions>,
): Promise<Resolutions> {
  const resolved: Resolutions = new Map();
  const asOwn = (request: Request): Request => ({ ...request, ref: { ...request.ref, root: undefined } });
  for (let its: NixContext | undefined = context; its; its = extendedContext(its)) {
    const root = its === context ? undefined : its.root;
    const listed = requests.filter(({ ref }) => ref.root === root);
    const answers = await resolve(listed.map(asOwn), its);
    for (const request of listed) {
      const answer = answers.get(requestKey(asOwn(request)));
      if (answer) resolved.set(requestKey(request), answer);
    }
  }
  return resolved;
}
