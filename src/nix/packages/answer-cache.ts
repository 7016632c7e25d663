import { cachePath } from "../../cache/layout.ts";
import { hashData } from "../../host/hash.ts";
import { programKey } from "../eval/program.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import type { NixContext } from "../run/context.ts";
import { isOwnPackage } from "./evaluate.ts";
import { parsePackageName } from "./package-name.ts";
import { fallbackFlake, type PackageSet, projectKey, setKey } from "./package-set.ts";
import { type Request, type ResolvedPackage, requestKey } from "./request.ts";
import expression from "./resolve.nix" with { type: "text" };

/** All projects share an answer, unless one project's Nix files had a part in it. */
export class AnswerCache {
  private readonly cache: TracedCache<ResolvedPackage>;
  private readonly program = programKey(expression);
  private readonly setKey: string;

  constructor(
    private readonly set: PackageSet,
    private readonly context: NixContext,
    private readonly modulesKey: string | undefined = context.modules?.key,
  ) {
    this.cache = new TracedCache(context);
    this.setKey = setKey(set, context);
  }

  get(request: Request): ResolvedPackage | undefined {
    const whole = (ofProject: boolean): ResolvedPackage | undefined =>
      this.cache.get(this.fileOf({ ...request, describeOnly: false }, ofProject)) ??
      this.cache.get(this.fileOf(request, ofProject));
    const isOwn = isOwnPackage(request, this.set);
    const shared = isOwn ? undefined : whole(false);
    if (shared || this.context.refresh) return shared;
    return isOwn || fallbackFlake(this.context) ? whole(true) : undefined;
  }

  put(request: Request, trace: string, answer: ResolvedPackage): void {
    const storePaths = answer.paths.map(({ path }) => path);
    this.cache.put(this.fileOf(request, !!answer.ofProject), trace, answer, { storePaths });
  }

  private fileOf(request: Request, ofProject: boolean): string {
    const name = parsePackageName(request.ref);
    const { pins, config } = this.set;
    const source = name.kind === "remote" ? [pins[name.url], config] : name.kind === "local" ? config : this.setKey;
    const own = ofProject && [projectKey(this.context), name.kind === "module" && this.modulesKey];
    const key = [this.program, source, own, requestKey(request)];
    return cachePath("packages", `${hashData(key)}.json`);
  }
}
