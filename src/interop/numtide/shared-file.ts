// Teammates may load the config with numtide/devshell, which stops at anything but a plain name of nixpkgs.
// `add` never turns a file that it can read into one that it cannot.

import { decodeText } from "../../config/decode.ts";
import { LOCAL_CONFIG_NAME } from "../../config/find.ts";
import { parseToml } from "../../config/toml.ts";
import { currentSystem } from "../../host/environment.ts";
import { evaluateLeniently } from "../../nix/packages/evaluate.ts";
import { packageSet } from "../../nix/packages/package-set.ts";
import { fits } from "../../nix/versions/numbering.ts";
import { wishOf } from "../../nix/versions/pinned.ts";
import { type Problem, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import type { ProjectView } from "../project-view.ts";
import { sharedWithNumtide } from "./detect.ts";
import { keysNumtideRejects } from "./keys.ts";

/** A config file with the text that an edit would give it. */
interface EditedFile {
  file: string;
  text: string;
}

function rejections({ file, text }: EditedFile): Problem[] {
  return keysNumtideRejects(parseToml(file, decodeText(file, Buffer.from(text))));
}

/** A file that numtide/devshell refuses already has no such readers left. */
export function hasNumtideReaders(draft: EditedFile, project: ProjectView): boolean {
  return sharedWithNumtide(project) && rejections(draft).length === 0;
}

/** The attributes under which nixpkgs may keep a series, the most lasting first. */
function attributesFor(name: string, version: string): string[] {
  const parts = version.split(".");
  const numbered = [parts.slice(0, 2), parts.slice(0, 1)].flatMap((series) => [
    `${name}_${series.join("_")}`,
    `${name}${series.join("")}`,
    `${name}-${series.join("_")}_x`,
  ]);
  return [...new Set([...numbered, name])];
}

/** The attribute that has `NAME@VERSION` in the project's nixpkgs, such as `nodejs_22`. Otherwise `given` itself. */
export async function asAttribute(given: string, { context }: ProjectView): Promise<string> {
  const wish = given.includes("^") ? undefined : wishOf({ name: given });
  if (wish?.version === undefined) return wish && given.endsWith("@latest") ? wish.name : given;
  const { name, version } = wish;
  const refs = attributesFor(name, version).map((attribute) => ({ name: attribute }));
  const requests = refs.map((ref) => ({ ref, system: currentSystem(), describeOnly: true }));
  const answers = await evaluateLeniently(requests, await packageSet(refs, context), context);
  const found = answers.findIndex((answer) => answer.kind === "package" && fits(answer.package.version, version));
  return refs[found]?.name ?? given;
}

export function requireNumtideCanRead(edited: EditedFile, given: string): void {
  const [rejection] = rejections(edited);
  if (!rejection) return;
  throw new UserError({
    message: `\`${given}\` was not added: teammates may load ${displayPath(edited.file)} with numtide/devshell`,
    detail: rejection.message,
    help: `for yourself, list it in ${LOCAL_CONFIG_NAME}; for everyone, add it in flake.nix\nif nobody uses numtide/devshell here, write it into the file yourself`,
  });
}
