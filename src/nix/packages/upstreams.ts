// Finds the package of nixpkgs that is built from a repository, or that is a tool of npm, PyPI, crates.io or Go.
// A name alone is not enough, since nixpkgs often has another program under it.

import { currentSystem } from "../../host/environment.ts";
import { UserError } from "../../ui/errors.ts";
import { runProgram } from "../eval/program.ts";
import type { NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import type { PackageSet } from "./package-set.ts";
import main from "./upstreams.nix" with { type: "text" };

interface Upstream {
  addresses: string[];
  installers: string[];
}

interface Search {
  /** The names that nixpkgs might have given it, likeliest first. */
  names: string[];
  isIt(upstream: Upstream): boolean;
}

function searchFor(tool: string): Search {
  const [prefix = "", path = ""] = tool.toLowerCase().split(":");
  const parts = path.replace(/\/v\d+$/, "").split("/");
  const last = parts.at(-1) ?? "";
  const [owner, repository] =
    prefix === "repo"
      ? parts.slice(parts[0]?.includes(".") ? 1 : 0)
      : prefix === "go" && parts[0] === "github.com"
        ? parts.slice(1)
        : [];
  const isAt = (place: string, { addresses }: Upstream): boolean =>
    addresses.some((address) => `${address.toLowerCase().replace(/\.git$/, "")}/`.includes(`/${place}/`));
  const variants =
    last === "cli"
      ? [`${owner}`, `${owner}-cli`]
      : [last, `${last}-cli`, last.replace(/-cli$/, ""), `${owner}-${last}`];
  return {
    names: prefix === "repo" ? [...new Set(variants)] : path.startsWith("@") ? [] : [last],
    isIt: (upstream) =>
      // A package that names no source, as one from an overlay may, has only its name to go by.
      upstream.addresses.length === 0 ||
      (repository
        ? isAt(`${owner}/${repository}`, upstream)
        : upstream.installers.includes(prefix) || isAt(`registry.npmjs.org/${path}`, upstream)),
  };
}

/** For names such as `repo:jqlang/jq` and `cargo:just`. Those that the set lacks are left out. */
export async function findByUpstream(
  tools: readonly string[],
  set: PackageSet,
  context: NixContext,
): Promise<Map<string, string>> {
  const searches = tools.map((tool) => ({ tool, ...searchFor(tool) }));
  const names = [...new Set(searches.flatMap((search) => search.names))];
  if (names.length === 0) return new Map();
  const outcome = await runProgram({ main, data: { names }, systems: [currentSystem()] }, set, context);
  if (!outcome.ok) throw new UserError(outcome.problem(`cannot look up ${tools.join(", ")}`));
  const upstreams = parseNixJson<(Upstream | null)[]>(outcome.stdout);
  return new Map(
    searches.flatMap(({ tool, names: guesses, isIt }) => {
      const found = guesses.find((name) => {
        const upstream = upstreams[names.indexOf(name)];
        return upstream && isIt(upstream);
      });
      return found ? [[tool, found]] : [];
    }),
  );
}
