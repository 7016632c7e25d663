// Builds a project's environment for the fixed paths of a container, and packs it with the tools that scripts expect.

import * as fs from "node:fs";
import { dirname } from "node:path";
import { cachePath } from "../cache/layout.ts";
import { withLock } from "../cache/lock.ts";
import { removeTree } from "../cache/publish.ts";
import type { PackageRef } from "../config/model.ts";
import { chooseBash, writeEnvironment } from "../environment/build.ts";
import { type Environment, IMAGE_VARIABLE } from "../environment/manifest.ts";
import { mergedTree } from "../environment/tree.ts";
import { isInside, makePrivateFolder, temporaryName } from "../host/files.ts";
import { type Closure, realiseClosure } from "../nix/packages/closure.ts";
import { storeFolder } from "../nix/run/process.ts";
import { wantedPackages } from "../plan/plan.ts";
import { baseShellOf, traceBaseShell } from "../project/base-shell.ts";
import { type Project, withExtended } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { UserError } from "../ui/errors.ts";
import { withProgress } from "../ui/progress.ts";
import { beforeDying } from "../ui/signals.ts";
import { type ImageProject, imagePlan, openForImage, originalInContainer } from "./image-plan.ts";
import { OciArchive } from "./oci-archive.ts";
import { packageLayers, withDependencies } from "./package-layers.ts";

export interface Image {
  name: string;
  /** The folder that the container expects in /workspace. */
  mount: string;
}

const [ENVIRONMENT, TREE, BINARY] = ["/devshell/environment", "/devshell/packages", "/devshell/bin/devshell"];
const BASH: PackageRef = { name: "bashInteractive" };
const TAR: PackageRef = { name: "gnutar" };
/** On a real machine these come with the system. */
const SYSTEM_TOOLS: PackageRef[] = [
  ...[BASH, TAR, { name: "coreutils" }],
  ...["findutils", "gnugrep", "gnused", "gawk", "gzip", "cacert"].map((name) => ({ name, optional: true })),
];

/** Editors and `docker exec` start a shell without the entrypoint. */
const ENTER = `[ -z "\${BASH_VERSION-}" ] || [ -n "\${DEVSHELL_DIR-}" ] || . ${ENVIRONMENT}/env.bash\n`;
const SYSTEM_FILES = {
  "etc/passwd": "root:x:0:0::/root:/bin/bash\ndev:x:1000:1000::/home/dev:/bin/bash\n",
  "etc/group": "root:x:0:\ndev:x:1000:\n",
  "etc/os-release": "ID=devshell\n",
  "etc/bashrc": ENTER,
  "etc/profile": ENTER,
};

/** The folder of the C library that bash runs with. Programs from elsewhere, as devshell is, look for it in /lib. */
function cLibraryFolder(paths: readonly string[]): string | undefined {
  const isLoader = (name: string): boolean => name.startsWith("ld-linux");
  return paths.map((path) => `${path}/lib`).find((lib) => fs.existsSync(lib) && fs.readdirSync(lib).some(isLoader));
}

function copyTree(tree: string, copy: string): void {
  fs.mkdirSync(copy, { recursive: true });
  for (const entry of fs.readdirSync(tree, { withFileTypes: true })) {
    const [from, to] = [`${tree}/${entry.name}`, `${copy}/${entry.name}`];
    if (entry.isDirectory()) copyTree(from, to);
    else fs.symlinkSync(fs.readlinkSync(from), to);
  }
}

function writeSystem(top: string, tools: Closure, cLibrary: string | undefined): void {
  copyTree(mergedTree(tools.installed), `${top}/usr`);
  for (const folder of ["etc/ssl/certs", "root", "home/dev", "tmp", BINARY.slice(1, BINARY.lastIndexOf("/"))])
    fs.mkdirSync(`${top}/${folder}`, { recursive: true });
  // The container may run as any user.
  for (const folder of ["home/dev", "tmp"]) fs.chmodSync(`${top}/${folder}`, 0o1777);
  for (const [path, text] of Object.entries(SYSTEM_FILES)) fs.writeFileSync(`${top}/${path}`, text);
  const links = {
    bin: "usr/bin",
    lib: cLibrary,
    lib64: cLibrary,
    "etc/ssl/certs/ca-certificates.crt": "/usr/etc/ssl/certs/ca-bundle.crt",
  };
  for (const [path, target] of Object.entries(links)) if (target) fs.symlinkSync(target, `${top}/${path}`);
  fs.copyFileSync(process.execPath, top + BINARY);
  fs.chmodSync(top + BINARY, 0o555);
}

/** nixpkgs itself is large, and only Nix could use it. */
function withoutNixpkgs({ roots, nixpkgsPath = "" }: Closure): string[] {
  return roots.filter((path) => !isInside(path, nixpkgsPath));
}

/** Writes below `top`, which stands for the image's `/`. `suffix` tells the environments of one image apart. */
async function addEnvironment(project: Project, top: string, suffix: string): Promise<Environment> {
  const { context, config, selection } = project;
  const plan = { ...imagePlan(project), bashPackage: project.plan.bashPackage ?? BASH };
  const realised = await realiseClosure(wantedPackages(plan), context);
  const closure = { ...realised, roots: withoutNixpkgs(realised), nixpkgsPath: undefined };
  const base = await baseShellOf(project, closure);
  const use = config.shells.find((shell) => shell === selection.shell?.name);
  const [dir, tree, treeOnDisk] = [ENVIRONMENT + suffix, TREE + suffix, mergedTree(closure.installed)];
  copyTree(treeOnDisk, top + tree);
  for (const folder of [dir, selection.root]) fs.mkdirSync(top + folder, { recursive: true });
  const placement = { dir, bash: chooseBash(plan, closure), tree, treeOnDisk, binary: BINARY };
  return writeEnvironment(top + dir, { plan, closure, base, use }, placement);
}

async function writeArchive(opened: ImageProject, name: string, scratch: string, file: string): Promise<void> {
  const { context, selection } = opened.project;
  const [system, own] = [`${scratch}/system`, `${scratch}/own`];
  // First, as it may create the flake.lock that chooses nixpkgs.
  await traceBaseShell(opened.project);
  const roots: string[] = [];
  const environments: Record<string, string> = {};
  // An extended project runs some of its commands in its own environment.
  for (const [depth, project] of withExtended(opened.project).entries()) {
    const environment = await addEnvironment(project, own, depth > 0 ? `-${depth}` : "");
    roots.push(...environment.roots);
    environments[project.selection.root] = environment.dir;
  }
  const tools = await realiseClosure(
    SYSTEM_TOOLS.map((ref) => ({ ref, use: "install" })),
    context,
  );
  fs.mkdirSync(own + storeFolder(), { recursive: true });
  // On NixOS, devshell itself is a package, with a C library of its own.
  const self = isInside(storeFolder(), process.execPath) ? [process.execPath] : [];
  const packages: string[] = [];
  for (const path of await withDependencies([...roots, ...withoutNixpkgs(tools), ...self], context)) {
    const original = originalInContainer(path, opened);
    if (original) fs.symlinkSync(original, own + path);
    else packages.push(path);
  }
  const layers = await packageLayers(packages, context);
  writeSystem(system, tools, cLibraryFolder(await withDependencies(withoutNixpkgs(tools), context)));

  await withProgress("writing the image", async () => {
    const archive = new OciArchive(`${tools.find(TAR)?.paths[0]?.path}/bin/tar`, `${scratch}/layout`);
    await archive.addLayer(system, fs.readdirSync(system).sort());
    for (const paths of layers)
      await archive.addLayer(
        "/",
        paths.map((path) => path.slice(1)),
      );
    await archive.addLayer(own, fs.readdirSync(own).sort());
    await archive.write(file, name, {
      Env: [
        `PATH=${ENVIRONMENT}/bin:${dirname(BINARY)}:/usr/bin`,
        `${IMAGE_VARIABLE}=${JSON.stringify(environments)}`,
        "LANG=C.UTF-8",
        "SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt",
      ],
      Entrypoint: [`${ENVIRONMENT}/entrypoint`],
      WorkingDir: selection.root,
    });
  });
}

export function writeImage(selection: Selection, output: string): Promise<Image> {
  if (process.platform !== "linux")
    throw new UserError({
      message: "an image holds Linux programs, so only Linux can write one",
      help: "run this in CI",
    });
  return withLock(selection.folder, async () => {
    const opened = await openForImage(selection);
    const name =
      opened.project.plan.name
        .toLowerCase()
        .match(/[a-z0-9]+/g)
        ?.join("-") ?? "devshell";
    const [scratch, draft] = [temporaryName(cachePath("scratch", "image")), temporaryName(output)];
    const tidy = (): void => [scratch, draft].forEach(removeTree);
    const cancel = beforeDying(["SIGINT", "SIGTERM"], tidy);
    // The modes in the image must not depend on who writes it.
    const umask = process.umask(0o022);
    try {
      makePrivateFolder(scratch);
      await writeArchive(opened, name, scratch, draft);
      fs.chmodSync(draft, 0o666 & ~umask);
      fs.renameSync(draft, output);
      return { name, mount: opened.mount };
    } finally {
      process.umask(umask);
      cancel();
      tidy();
    }
  });
}
