// Gives this process a private view of the disk with one more folder at its top, on Linux and without root.

import { dlopen, FFIType } from "bun:ffi";
import { mkdirSync, readdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { UserError } from "../../ui/errors.ts";
import { readProc } from "./table.ts";

const [CLONE_NEWNS, CLONE_NEWUSER] = [0x20000, 0x10000000];
const [MS_RDONLY, MS_REMOUNT, MS_BIND, MS_REC, MS_UNBINDABLE] = [1, 32, 0x1000, 0x4000, 0x20000];
const MNT_DETACH = 2;

const cString = (text: string): Buffer => Buffer.from(`${text}\0`);

/** Ubuntu lets a program enter a user namespace and then refuses every mount in it, and there is no way back out. */
function appArmorForbids(): boolean {
  const restricts = readProc("sys/kernel/apparmor_restrict_unprivileged_userns").startsWith("1");
  return restricts && readProc("self/attr/current").startsWith("unconfined");
}

/**
 * Shows `source` at `target`, whose top folder the machine lacks. `scratch` is any empty folder. Gives false where the
 * system has no user namespaces for us. Linux also refuses one to a process that has more than one thread.
 */
export function mountAtTop(source: string, target: string, scratch: string): boolean {
  const { i32, u64, ptr } = FFIType;
  const { symbols: libc } = dlopen("libc.so.6", {
    unshare: { args: [i32], returns: i32 },
    mount: { args: [ptr, ptr, ptr, u64, ptr], returns: i32 },
    pivot_root: { args: [ptr, ptr], returns: i32 },
    umount2: { args: [ptr, i32], returns: i32 },
  });
  const must = (result: number, action: string): void => {
    if (result !== 0)
      throw new UserError({
        message: `cannot show ${source} at ${target}: the system refused to ${action}`,
        help: "ask the administrator to allow mounts in user namespaces, or to install Nix in /nix",
      });
  };
  const mount = (from: string, to: string, flags: number, type = "none"): void =>
    must(libc.mount(cString(from), cString(to), cString(type), flags, null), `mount ${from}`);
  const [folder, uid, gid] = [process.cwd(), process.getuid?.(), process.getgid?.()];
  if (appArmorForbids() || libc.unshare(CLONE_NEWUSER | CLONE_NEWNS) !== 0) return false;
  writeFileSync("/proc/self/setgroups", "deny");
  writeFileSync("/proc/self/uid_map", `${uid} ${uid} 1`);
  writeFileSync("/proc/self/gid_map", `${gid} ${gid} 1`);

  mount("tmpfs", scratch, 0, "tmpfs");
  // Otherwise the copy of /home would hold a copy of the new top itself.
  mount("none", scratch, MS_UNBINDABLE);
  for (const entry of readdirSync("/", { withFileTypes: true })) {
    const path = `/${entry.name}`;
    if (target.startsWith(`${path}/`)) continue;
    if (entry.isSymbolicLink()) symlinkSync(readlinkSync(path), scratch + path);
    else {
      if (entry.isDirectory()) mkdirSync(scratch + path);
      else writeFileSync(scratch + path, "");
      mount(path, scratch + path, MS_BIND | MS_REC);
    }
  }
  mkdirSync(scratch + target, { recursive: true });
  mount(source, scratch + target, MS_BIND | MS_REC);
  // A file made at the top would vanish with the view.
  mount("none", scratch, MS_REMOUNT | MS_BIND | MS_RDONLY);
  // After a chroot, Nix could no longer make the namespaces in which it builds.
  process.chdir(scratch);
  must(libc.pivot_root(cString("."), cString(".")), "change the top folder");
  must(libc.umount2(cString("."), MNT_DETACH), "leave the old top folder");
  process.chdir(folder);
  return true;
}
