// Merges the packages' folders into one tree of links.

import { mkdirSync, readdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { cachePath } from "../cache/layout.ts";
import { publishFolder, sealFolders } from "../cache/publish.ts";
import { fileNameKey, readCachedJson, readIfPresent, statIfPresent, unlessMissing } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import type { Target } from "../nix/run/build-problem.ts";
import { storeName } from "../nix/run/derivation.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";

const DEFAULT_PRIORITY = 5;
const PROPAGATED_PRIORITY = 1000;
const SKIPPED =
  /^\/(propagated-build-inputs|nix-support)$|\/info\/dir$|^\/share\/mime\/(?!packages(\/|$))|\/(perllocal\.pod|log)$/;
/** Folders that hold something to skip, and so cannot be one link. */
const ALWAYS_OPENED = /^\/share(\/(info|mime))?$/;
const PROGRAMS_NAMED = 4;

type Member = Target & { priority: number };
type NameKey = ReturnType<typeof fileNameKey>;
type Collisions = Map<string, { winner: Member; loser: Member; programs: string[] }>;

/** The packages, then what they ask to have installed with them; the one that wins a collision stands first. */
function members(installed: readonly Target[]): Member[] {
  const byPath = new Map<string, Member>();
  const direct = installed.map((target) => ({ ...target, priority: target.priority ?? DEFAULT_PRIORITY }));
  for (const member of direct.sort((a, b) => a.priority - b.priority)) {
    if (!byPath.has(member.path)) byPath.set(member.path, member);
  }
  for (const { path, origin } of byPath.values()) {
    const propagated =
      readIfPresent(`${path}/nix-support/propagated-user-env-packages`)?.toString().match(/\S+/g) ?? [];
    for (const other of propagated) {
      if (!byPath.has(other))
        byPath.set(other, {
          path: other,
          label: storeName(other),
          origin,
          priority: PROPAGATED_PRIORITY + byPath.size,
        });
    }
  }
  return [...byPath.values()]
    .filter(({ path }) => statIfPresent(path)?.isDirectory())
    .sort((a, b) => a.priority - b.priority);
}

function noteCollisions(name: string, [winner, ...losers]: Member[], collisions: Collisions): void {
  const real = ({ path }: Member): string | undefined => unlessMissing(() => realpathSync(`${path}/bin/${name}`));
  for (const loser of losers) {
    if (!winner || loser.priority !== winner.priority || real(loser) === real(winner)) continue;
    const key = `${winner.path} ${loser.path}`;
    const collision = collisions.get(key) ?? { winner, loser, programs: [] };
    collisions.set(key, collision);
    collision.programs.push(name);
  }
}

/** Opens a folder only where several packages have it, so the work grows with what they share, not with their size. */
function merge(tree: string, folder: string, sources: Member[], collisions: Collisions, key: NameKey): void {
  mkdirSync(tree + folder);
  const owners = new Map<string, { name: string; candidates: Member[] }>();
  for (const source of sources) {
    for (const name of readdirSync(source.path + folder)) {
      const known = owners.get(key(name));
      if (known) known.candidates.push(source);
      else owners.set(key(name), { name, candidates: [source] });
    }
  }
  for (const { name, candidates } of owners.values()) {
    const path = `${folder}/${name}`;
    const [winner] = candidates;
    if (!winner || SKIPPED.test(path)) continue;
    const mustOpen = candidates.length > 1 || ALWAYS_OPENED.test(path);
    const folders = mustOpen ? candidates.filter((source) => statIfPresent(source.path + path)?.isDirectory()) : [];
    if (folders[0] === winner) merge(tree, path, folders, collisions, key);
    else {
      symlinkSync(winner.path + path, tree + path);
      if (folder === "/bin" && !name.startsWith(".")) noteCollisions(name, candidates, collisions);
    }
  }
}

function reportCollisions(collisions: Collisions): void {
  for (const { winner, loser, programs } of collisions.values()) {
    const named = listed(
      programs
        .sort()
        .slice(0, PROGRAMS_NAMED)
        .map((name) => `bin/${name}`),
    );
    const more = programs.length > PROGRAMS_NAMED ? `, and ${programs.length - PROGRAMS_NAMED} more` : "";
    warn({
      message: `\`${winner.label}\` and \`${loser.label}\` both have ${named}${more}; \`${winner.label}\` wins`,
      origin: loser.origin,
      help: `to choose, give one a priority (the lower wins): { name = "${loser.label}", priority = ${winner.priority - 1} }`,
    });
  }
}

/** One folder of links to all that the packages hold, as nixpkgs' buildEnv would make it. */
export function mergedTree(installed: readonly Target[]): string {
  const closure = cachePath("closures", hashData(installed.map(({ path, priority }) => [path, priority])));
  const collisions: Collisions = new Map();
  publishFolder(
    closure,
    () => readCachedJson(`${closure}/members.json`) !== undefined && statIfPresent(`${closure}/tree`) !== undefined,
    (draft) => {
      const all = members(installed);
      merge(`${draft}/tree`, "", all, collisions, fileNameKey(draft));
      sealFolders(`${draft}/tree`);
      writeFileSync(`${draft}/members.json`, JSON.stringify(all.map(({ path }) => path)));
    },
  );
  reportCollisions(collisions);
  return `${closure}/tree`;
}
