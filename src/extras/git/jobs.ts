// The `jobs` of a git hook: how they are written, and what the environment stores for src/git-hooks/jobs/ to run.
import { normalize } from "node:path";
import * as v from "valibot";
import type { ExtraContext } from "../../config/extra.ts";
import type { PackageRef } from "../../config/model.ts";
import {
  byShape,
  namedTables,
  nonEmptyText,
  option,
  packageList,
  table,
  textList,
} from "../../config/schema/shapes.ts";
import { didYouMean, listed } from "../../ui/suggest.ts";
import { HOOK_KINDS, HOOK_NAMES, type HookName } from "./hook-names.ts";
import { READY_MADE, type ReadyMadeJob } from "./ready-made.ts";
import type { Job } from "./stored.ts";

const jobTable = table({
  command: option(nonEmptyText, 'Bash, which gets the files at its end, or where it has `"$@"`.'),
  args: option(textList, "More arguments, which come before the files."),
  cwd: option(nonEmptyText, "The folder in which it starts. It gets the files below that, with paths from there."),
  files: option(textList, "Patterns for the files that the job is about. All files, unless given."),
  exclude: option(textList, "Patterns for files to leave out."),
  fix: option(v.boolean(), "The job changes its files, and its changes are staged."),
  pass_files: option(v.boolean(), "`false` runs the command once, without the files, if any file matches."),
  in_place: option(v.boolean(), "The job always sees your files as they are, unstaged changes included."),
  packages: option(packageList, "Packages for this job. A ready-made job's own are replaced by these."),
  max_kb: option(v.pipe(v.number(), v.minValue(0, "0 or more")), "The limit of `check-added-large-files` (500)."),
});

export const jobsSchema = namedTables(
  byShape('`true`, `false`, or a table such as { command = "make lint" }', { boolean: v.boolean(), table: jobTable }),
);

type JobOptions = v.InferOutput<typeof jobTable>;
export type JobsOptions = v.InferOutput<typeof jobsSchema>;

const DEFAULT_MAX_KB = 500;

type Fault = [key: string | undefined, message: string, help: string];

function faultIn(hook: HookName, name: string, given: JobOptions, ready: ReadyMadeJob | undefined): Fault | undefined {
  const { files } = HOOK_KINDS[hook];
  const known = Object.keys(READY_MADE);
  if (!/^[^\s,\p{Cc}]+$/u.test(name))
    return [undefined, `a job cannot be named \`${name}\``, "use no spaces or commas, which DEVSHELL_SKIP splits at"];
  if (!ready && given.command === undefined) {
    const help = didYouMean(name, known) ?? `the ready-made jobs are ${listed(known)}`;
    return [undefined, `the job \`${name}\` has no \`command\`, and is not ready-made`, help];
  }
  const aboutFiles = (["files", "exclude", "fix"] as const).find((key) => given[key]);
  if (!files && (aboutFiles || given.command === undefined)) {
    const hooks = listed(HOOK_NAMES.filter((each) => HOOK_KINDS[each].files));
    return [aboutFiles, `the job \`${name}\` is about files, and ${hook} has none`, `only ${hooks} have files`];
  }
  if (given.fix && !HOOK_KINDS[hook].takesFixes)
    return [
      "fix",
      `a fix made in ${hook} would not get into the commit`,
      "move the job to pre-commit, or remove `fix`",
    ];
  if (given.fix && given.command === undefined && !ready?.fix)
    return ["fix", `the job \`${name}\` can only check`, "remove `fix`, or give it a `command` that fixes"];
  if (given.fix && given.in_place)
    return [
      "in_place",
      "a fixer always works on a copy of your files",
      "remove `in_place`, or write it as the hook's `text`",
    ];
  if (/^(\/|~|\.\.(\/|$))/.test(normalize(given.cwd ?? ".")))
    return ["cwd", "a job's folder must be inside the project", 'start it at the project\'s folder: cwd = "frontend"'];
  if (given.files && !given.files.some((pattern) => pattern && !pattern.startsWith("!")))
    return ["files", `the job \`${name}\` can match no file`, "add a pattern, or use `exclude` and no `files`"];
  const absolute = (["files", "exclude"] as const).find((key) =>
    given[key]?.some((each) => /^!?(\/|\.\.\/)/.test(each)),
  );
  if (absolute) return [absolute, "a job's patterns must stay inside the project", "start them at its folder: ./*.ts"];
  if (/^\s*#!/.test(given.command ?? ""))
    return ["command", "a job's command is bash, and takes no shebang", "put the script in [[commands]], and name it"];
  if (given.max_kb !== undefined && (ready?.builtIn !== "large files" || given.command))
    return ["max_kb", "only `check-added-large-files` takes `max_kb`", "remove it"];
  if (given.args && ready?.builtIn && !given.command)
    return ["args", `the job \`${name}\` starts no program, and takes no \`args\``, "remove them"];
  return undefined;
}

function jobFrom(hook: HookName, name: string, given: JobOptions, ready: ReadyMadeJob = {}): Job {
  const fix = given.fix ?? (!!HOOK_KINDS[hook].takesFixes && !!ready.fix && !ready.checksByDefault && !given.in_place);
  return {
    name,
    command: given.command ?? (fix ? ready.fix : ready.check),
    builtIn: given.command === undefined ? ready.builtIn : undefined,
    tool: given.command === undefined ? ready.check?.match(/^[\w-]+(?= |$)/)?.[0] : undefined,
    cwd: normalize(`${given.cwd ?? "."}/`).replace(/^\.\/$/, ""),
    args: given.args ?? [],
    files: given.files ?? ready.files,
    interpreters: given.files ? undefined : ready.interpreters,
    exclude: given.exclude ?? [],
    fix,
    passFiles: given.pass_files ?? ready.passFiles ?? true,
    inPlace: given.in_place ?? false,
    hasPackages: (given.packages ?? ready.packages ?? []).length > 0,
    maxKb: given.max_kb ?? DEFAULT_MAX_KB,
  };
}

/** The jobs that are on, in the order of the config, with the packages that they bring. */
export function resolveJobs(
  hook: HookName,
  options: JobsOptions,
  context: ExtraContext,
): { jobs: Job[]; packages: PackageRef[] } {
  const [jobs, packages]: [Job[], PackageRef[]] = [[], []];
  for (const [name, value] of Object.entries(options)) {
    if (value === false) continue;
    const given = value === true ? {} : value;
    const ready = Object.hasOwn(READY_MADE, name) ? READY_MADE[name] : undefined;
    const [key, message, help] = faultIn(hook, name, given, ready) ?? [];
    if (message) {
      context.fail([hook, "jobs", name, ...(key ? [key] : [])], message, help);
      continue;
    }
    jobs.push(jobFrom(hook, name, given, ready));
    for (const each of given.packages ?? ready?.packages ?? [])
      packages.push({ ...context.package(each, hook, "jobs", name), output: "bin" });
  }
  return { jobs, packages };
}
