import { readFileSync } from "node:fs";
import { join } from "node:path";
import { projectState } from "../cache/layout.ts";
import { optionsOf } from "../config/extra.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import type { Project } from "../project/open.ts";
import type { Built } from "../project/prepare.ts";
import { shellSuffix } from "../project/selection.ts";
import { trustOf } from "../trust/state.ts";
import { asUserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { BUILD_ID } from "../version.ts";
import { gitConfigFiles } from "./hooks-folder.ts";
import { installHooks, reportOtherHooks, shellOf, targetIn } from "./install.ts";
import { installationOf, readInstallations, recordFile } from "./record.ts";
import { findRepository, workTreeAround } from "./repository.ts";

interface Outcome {
  watched: string[];
  /** These decide too, but the shell hook copies what it watches, and git's config can hold secrets. */
  checked: string[];
  refusal?: string;
}

/** What the last entry found. While its files are the same, git need not be asked. */
interface Stamp extends Outcome {
  key: string;
}

function fingerprint(path: string): string | undefined {
  const stats = statIfPresent(path);
  return stats?.isFile() ? `${stats.mode} ${hashBytes(readFileSync(path))}` : undefined;
}

async function bringInStep(project: Project, enabled: boolean, earlierRefusal?: string): Promise<Outcome> {
  const { folder, configFile } = project.selection;
  const repository = findRepository(folder);
  if (!repository) return { watched: [], checked: [] };
  const record = recordFile(repository.common);
  const checked = [record, ...gitConfigFiles(repository)];
  const earlier = installationOf(readInstallations(repository.common), repository, configFile);
  const had = earlier?.hooks[shellOf(project)] ?? [];
  // Without `enable`, an entry only takes back what an entry installed.
  const names = configuredHooks(project.config).filter((name) => enabled || had.includes(name));
  if (enabled ? names.length === 0 && !earlier : !earlier || earlier.typed) return { watched: [], checked };
  const target = targetIn(repository);
  if (target.refusal) {
    const { message, help } = target.refusal;
    if (enabled && message !== earlierRefusal) warn({ message: `the git hooks are not installed: ${message}`, help });
    return { watched: [], checked, refusal: message };
  }
  reportOtherHooks(await installHooks(project, target, names, false));
  const added = names.filter((name) => !had.includes(name));
  if (added.length > 0 && ["unknown", "changed"].includes(trustOf(configFile).kind))
    inform(`installed git's ${listed(added)}; outside this environment, hooks run only after \`devshell allow\``);
  return { watched: [record, ...names.map((name) => join(repository.hooksFolder, name))], checked };
}

export function installsHooksOnEntry({ config }: Project): boolean {
  return optionsOf(gitHooks, config)?.enable ?? false;
}

async function installOnEntry(project: Project): Promise<string[]> {
  const { folder, configFile } = project.selection;
  const enabled = installsHooksOnEntry(project);
  const stampFile = projectState(folder, `git-hooks-${shellSuffix(project.selection)}`);
  const stamp = readCachedJson<Stamp>(stampFile);
  if (!enabled && !stamp) return [];
  const top = workTreeAround(folder);
  // This one appears with `git init`.
  if (!top) return enabled ? [join(folder, ".git/HEAD")] : [];
  const wanted = [BUILD_ID, process.execPath, configFile, top, enabled, configuredHooks(project.config)];
  const keyOf = ({ watched, checked }: Outcome): string =>
    hashData([wanted, [...watched, ...checked, join(top, ".git")].map(fingerprint)]);
  if (stamp && stamp.key === keyOf(stamp)) return stamp.watched;
  if (trustOf(configFile).kind === "denied") return [];
  const outcome = await bringInStep(project, enabled, stamp?.refusal);
  writeAtomically(stampFile, JSON.stringify({ ...outcome, key: keyOf(outcome) }));
  return outcome.watched;
}

/**
 * Installs the git hooks where `git.hooks.enable` asks for it. Returns the files that the shell hook must watch, by
 * content or absence, to know that nothing needs doing again. Records no trust, and never fails the entry.
 */
export async function installHooksOnEntry({ project }: Built): Promise<string[]> {
  try {
    return await installOnEntry(project);
  } catch (error) {
    for (const problem of asUserError(error)?.problems ?? [{ message: String(error) }])
      warn({ ...problem, message: `the git hooks are not installed: ${problem.message}` });
    return [];
  }
}
