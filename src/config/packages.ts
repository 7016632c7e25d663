import type { Origin } from "../ui/errors.ts";
import type { PackageRef } from "./model.ts";
import type { PackageOption } from "./schema/shapes.ts";
import { type Node, stringAt, toPlain } from "./tree.ts";

/** numtide/devshell's name for its own command line, which this program is. */
export const SELF_PACKAGE = "devshell.cli";

export function packageRef(option: PackageOption, origin?: Origin): PackageRef {
  // The key `optional` is dealt with before the layers merge, and a reference's own means something else.
  const { name, optional: _, ...rest } = typeof option === "string" ? { name: option, optional: false } : option;
  return { name: name.replace(/^pkgs\.(?=.)/, ""), origin, ...rest };
}

/** For a validated node; undefined where it is a table without a name. */
export function packageOf(node: Node | undefined): PackageRef | undefined {
  if (!node || (stringAt(node) ?? stringAt(node, "name")) === undefined) return undefined;
  return packageRef(toPlain(node) as PackageOption, node.origin);
}

const PLATFORM_ALIASES: Record<string, string> = { macos: "darwin", arm64: "aarch64", x64: "x86_64" };

export const PLATFORM_PATTERN = /^(linux|darwin|macos|x86_64|x64|aarch64|arm64|\w+-(linux|darwin|freebsd))$/;

export function isForSystem({ name, platforms }: PackageRef, system: string): boolean {
  if (name === SELF_PACKAGE) return false;
  return !platforms || platforms.some((one) => [system, ...system.split("-")].includes(PLATFORM_ALIASES[one] ?? one));
}
