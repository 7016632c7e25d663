// The variables that send a job to the private copy, wherever the environment would send it to the user's files.
import { dirname } from "node:path";
import { baseEnvironment, type Variables } from "../../host/environment.ts";
import { isInside, readIfPresent, statIfPresent } from "../../host/files.ts";
import { cacheFolder } from "../../host/folders.ts";
import { COPY_VARIABLE } from "../../host/private-copy.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import type { PrivateCopy } from "./copy.ts";

const EDITABLE_INSTALLS = "lib/*/site-packages/{*.pth,__editable__*.py,_editable_impl_*.py}";

/** Pip records the absolute path of a package that it installs as editable: a folder to search, or the package itself. */
function editableFolders(virtualenv: string): string[] {
  const scan = { cwd: virtualenv, absolute: true, followSymlinks: true };
  return (unlessFaulty(() => [...new Bun.Glob(EDITABLE_INSTALLS).scanSync(scan)]) ?? []).flatMap((file) => {
    const text = readIfPresent(file)?.toString() ?? "";
    if (file.endsWith(".pth")) return text.split(/\r?\n/);
    const packages = text.matchAll(/['"]\w+['"][:,] (['"])(\/.+?)\1/g);
    return Array.from(packages, ([, , path = ""]) => dirname(path.replace(/\/__init__\.py$/, "")));
  });
}

/** `cwd` is the job's folder in the user's work tree, whose top is `top`. */
export function variablesInCopy(variables: Variables, top: string, copy: PrivateCopy, cwd: string): Variables {
  const topInText = new RegExp(`(?<![\\w.-])${RegExp.escape(top)}(?=[/\\s"']|$)`, "g");
  const moved = (text: string): string => text.replace(topInText, () => copy.tree.top);
  const { PRJ_DATA_DIR, VIRTUAL_ENV } = variables;
  // Databases and installed tools are shared, and the path of a socket among them must stay short.
  const shared = [PRJ_DATA_DIR, VIRTUAL_ENV, cacheFolder()].filter((folder) => folder && folder !== top);
  const result = { ...variables };
  for (const [name, value] of Object.entries(variables)) {
    if (!value.includes(top) || /^_DEVSHELL(?!_ROOT$)/.test(name)) continue;
    const users = name === "PRJ_ROOT" ? [] : (baseEnvironment()[name]?.split(":") ?? []);
    const stays = (part: string): boolean =>
      users.includes(part) || shared.some((folder) => part.includes(`${folder}`));
    result[name] = value
      .split(":")
      .map((part) => (stays(part) ? part : moved(part)))
      .join(":");
  }
  const isNear = (virtualenv: string): number => Number(isInside(dirname(virtualenv), cwd)) * virtualenv.length;
  const virtualenvs = [VIRTUAL_ENV ?? [], copy.borrowed?.virtualenvs ?? []]
    .flat()
    .sort((a, b) => isNear(b) - isNear(a));
  const editable = virtualenvs.flatMap(editableFolders).filter((folder) => isInside(top, folder));
  if (editable.length > 0) result.PYTHONPATH = [result.PYTHONPATH || [], editable.map(moved)].flat().join(":");
  // Cargo's config files can name a shared folder too, and these variables win over them.
  if (statIfPresent(`${cwd}/Cargo.toml`) || variables.CARGO_TARGET_DIR || variables.CARGO_BUILD_TARGET_DIR)
    result.CARGO_TARGET_DIR = result.CARGO_BUILD_BUILD_DIR = `${moved(cwd)}/target`;
  // `uv run` and `pnpm run` would install first, and point the user's dependencies at the copy.
  const noInstalls = { UV_NO_SYNC: "1", pnpm_config_verify_deps_before_run: "false" };
  return { ...result, ...noInstalls, [COPY_VARIABLE]: `${copy.tree.top}\n${top}` };
}
