import type { PackageRef } from "../../config/model.ts";
import { currentSystem } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import type { Problem } from "../../ui/errors.ts";
import { listed, nearest } from "../../ui/suggest.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import { likelyPackage, packageOfProgram } from "../hints/program-names.ts";
import { nixpkgsSettingHelp } from "../nixpkgs-setting.ts";
import { nixErrorText } from "../run/errors.ts";
import { localPath, parsePackageName } from "./package-name.ts";
import { displayName } from "./request.ts";

/** What `resolve.nix` found in place of a package. */
export type Miss = { missingAt: number; siblings: string[] } | { notPackage: string[] } | { versions: string[] };

const MAX_NAMES_LISTED = 12;

/** The reasons for which nixpkgs refuses a package, in the words of 2020 and of today. */
const REFUSALS: [RegExp, setting?: string][] = [
  [/has an unfree license( \(.*?\))?/, "allowUnfree = true"],
  [/is marked as insecure/, 'permittedInsecurePackages = ["NAME"]'],
  [/is marked as broken|has problems:\s+- broken/, "allowBroken = true"],
  [/is not (supported on|available on the requested hostPlatform)/],
];

/** The values for `platforms` that nixpkgs' refusal allows. Undefined where it lists none, as in old releases. */
function platformsIn(log: string): string[] | undefined {
  const [good, bad] = ["platforms", "badPlatforms"].map(
    (name) => Array.from(log.matchAll(new RegExp(`package\\.meta\\.${name} = \\[([^\\]]*)`, "g"))).at(-1)?.[1],
  );
  if (good === undefined) return undefined;
  const has = (system: string): boolean =>
    system !== currentSystem() && (good.trim() === "" || good.includes(`"${system}"`)) && !bad?.includes(`"${system}"`);
  return ["linux", "darwin"].flatMap((os) => {
    const systems = [`x86_64-${os}`, `aarch64-${os}`];
    return systems.every(has) ? [os] : systems.filter(has);
  });
}

function platformsAdvice(log: string, name: string): string {
  const known = platformsIn(log);
  const platforms = known ?? [process.platform === "linux" ? "darwin" : "linux"];
  if (platforms.length === 0) return "nixpkgs has it for no other usual system of Linux or macOS either";
  const list = platforms.map((platform) => `"${platform}"`).join(", ");
  const entry = `{ name = ${JSON.stringify(name)}, platforms = [${list}] }`;
  if (known) return `limit it to the systems that have it: ${entry}`;
  return `this nixpkgs does not say which systems have it; limit it to them, for example: ${entry}`;
}

function acceptHelp(line: string): ReturnType<typeof nixpkgsSettingHelp> {
  return nixpkgsSettingHelp("to accept that, add to", line);
}

/** Undefined where the log does not end in a refusal by nixpkgs. `ownConfig`: the project's flake configures the set. */
export function refusalProblem(
  log: string,
  subject: string,
  ownConfig: boolean,
  name: string = "…",
): Problem | undefined {
  const reason = nixErrorText(log);
  const [pattern, setting] = REFUSALS.find(([one]) => one.test(reason)) ?? [];
  if (!pattern) return undefined;
  const culprit = /[‘'](.+?)[’'] in /.exec(reason)?.[1];
  const named = `${subject}${culprit ? ` (${culprit})` : ""}`;
  if (!setting) return { message: `${named} is not available for this system`, help: platformsAdvice(log, name) };
  const line = `config.${setting.replace("NAME", () => culprit ?? "…")}`;
  return {
    message: `${named} ${pattern.exec(reason)?.[0].replace(/has problems.*/s, "is marked as broken")}`,
    detail: /^Known issues:(\n +- .*)+/m.exec(reason)?.[0],
    ...(ownConfig
      ? { help: `it comes from a flake; to accept that, set this where the flake imports nixpkgs:\n${line};` }
      : acceptHelp(line)),
  };
}

/** `permitted` is the whole list that the config needs. */
export function insecureProblem(refusal: Problem, ref: PackageRef, permitted: readonly string[]): Problem {
  const list = `permittedInsecurePackages = [${permitted.map((name) => JSON.stringify(name)).join(", ")}]`;
  const cost =
    parsePackageName(ref).kind === "version"
      ? "devshell takes the last release from before that mark, or else compiles this one from source"
      : "it is compiled from source";
  return {
    ...refusal,
    detail: [refusal.detail, `The public binary cache lacks insecure packages, so ${cost}, which can take hours.`]
      .filter(Boolean)
      .join("\n"),
    ...acceptHelp(`config.${list}`),
  };
}

/** For a name that is a well-known program's. `attributes`: the set's top-level names, where they are known. */
export function programAdvice(ref: PackageRef, attributes?: readonly string[]): string | undefined {
  if (ref.call) return ref.call.help;
  const { kind } = parsePackageName(ref);
  if ((kind !== "attribute" && kind !== "version") || ref.within?.length) return undefined;
  const [name = "", version] = ref.name.replace(/^pkgs\./, "").split("@");
  const found = attributes ? likelyPackage(name, attributes) : packageOfProgram(name);
  if (!found) return undefined;
  const meant = version ? `${found.replace(/(?<=^python)3$|@.*/, "")}@${version}` : found;
  return meant === ref.name ? undefined : `did you mean \`${meant}\`?`;
}

function unknownPackage(ref: PackageRef, missingAt: number, siblings: string[]): Problem {
  const name = parsePackageName(ref);
  const path = [...name.path, ...(ref.within ?? [])];
  const inSet = name.kind === "attribute" || name.kind === "version";
  const respelt = (part: string): string => {
    const attribute = path.with(missingAt, part).join(".");
    if (!inSet) return `${parseFlakeReference(ref.name).source}#${attribute}`;
    return name.kind === "version" && missingAt < name.path.length ? `${attribute}@${name.version}` : attribute;
  };
  const known = [...new Set(siblings)];
  // A set such as `rust` has the very name that was asked for, and no versions.
  const others = known.filter((part) => part !== path[missingAt]);
  const near = nearest(path[missingAt] ?? "", others, 3).map(respelt);
  if (inSet && ref.name.endsWith(".nix") && statIfPresent(localPath(ref.name, ref.origin)))
    near.unshift(`./${ref.name}`);
  const word = path.findLast((part) => !/^\d/.test(part)) ?? path[0];
  const offered = known.length > 0 ? listed(known.slice(0, MAX_NAMES_LISTED)) : "nothing for this system";
  const otherwise = inSet
    ? `\`devshell search ${word}\` looks for it`
    : `it has ${offered}${known.length > MAX_NAMES_LISTED ? ", among others" : ""}`;
  return {
    code: "unknown-package",
    message: `unknown package \`${displayName(ref)}\``,
    help:
      programAdvice(ref, missingAt === 0 ? known : undefined) ??
      (near.length > 0 ? `did you mean ${listed(near, "or")}?` : otherwise),
  };
}

function missingVersion(ref: PackageRef, versions: string[]): Problem {
  const [base, wanted] = ref.name.split("@");
  const sorted = [...new Set(versions)].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return {
    message: `the package set has no version ${wanted} of \`${base}\``,
    detail: `it has ${sorted.join(", ")}`,
    help: "choose one of those, or take it from a revision of nixpkgs that has it: github:NixOS/nixpkgs/REVISION#NAME",
  };
}

function notPackage(ref: PackageRef, keys: string[]): Problem {
  const name = displayName(ref);
  const joint = parsePackageName(ref).kind === "file" && !name.includes("#") ? "#" : ".";
  const examples = keys
    .filter((key) => !/^(_|override)/.test(key))
    .slice(0, 3)
    .map((key) => `${name}${joint}${key}`);
  const help =
    examples.length > 0
      ? `name something inside it, such as ${listed(examples, "or")}`
      : "`devshell search` finds packages";
  return { message: `\`${name}\` is not a package`, help: programAdvice(ref) ?? help };
}

export function missProblem(miss: Miss, ref: PackageRef): Problem {
  const { origin } = ref;
  if ("versions" in miss) return { ...missingVersion(ref, miss.versions), origin };
  if ("notPackage" in miss) return { ...notPackage(ref, miss.notPackage), origin };
  return { ...unknownPackage(ref, miss.missingAt, miss.siblings), origin };
}
