// An argument or a variable need not be UTF-8. JavaScript then sees U+FFFD in place of its bytes, so a program that we
// start for the user gets them back from a bash that runs the code made here. Only Linux tells us the real bytes.

import type { Variables } from "../environment.ts";
import { bytesOf, isLossy, toRaw } from "../raw-names.ts";
import { readProc } from "./table.ts";

function rawStrings(which: "cmdline" | "environ"): Buffer[] {
  const strings = readProc(`self/${which}`).split("\0").slice(0, -1);
  return strings.map(bytesOf);
}

/** Our variables, with each byte as one character of Latin-1. */
export function rawVariables(): Variables {
  const known = rawStrings("environ").map((raw) => raw.toString("latin1"));
  const all = known.length > 0 ? known : Object.entries(process.env).map(([name, value]) => toRaw(`${name}=${value}`));
  return Object.fromEntries(all.map((each) => each.split(/=(.*)/s, 2)));
}

/** The same for the last of our arguments. */
export function rawArguments(args: readonly string[]): string[] {
  const ours = rawStrings("cmdline");
  return args.map((arg, index) => ours.at(index - args.length)?.toString("latin1") ?? toRaw(arg));
}

/** A bash word, in ASCII, for bytes that need not be UTF-8. */
export function quoteBytes(bytes: Uint8Array): string {
  return `$'${Array.from(bytes, (byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("")}'`;
}

function variableRepairs(env: Variables): string[] {
  if (!Object.values(env).some(isLossy)) return [];
  return rawStrings("environ").flatMap((raw) => {
    const [, name = "", value = ""] = /^([A-Za-z_]\w*)=(.*)$/s.exec(raw.toString()) ?? [];
    return isLossy(value) && env[name] === value ? [`export ${quoteBytes(raw)}`] : [];
  });
}

function argumentRepairs(args: readonly string[]): string[] {
  if (!args.some(isLossy)) return [];
  const ours = rawStrings("cmdline");
  const words = args.map((arg, index) => {
    const raw = ours.at(index - args.length);
    return raw && isLossy(arg) && raw.toString() === arg ? quoteBytes(raw) : `"\${${index + 1}}"`;
  });
  return [`set -- ${words.join(" ")}`];
}

/**
 * Lines of bash that give the real bytes back to a script that is started with `args` and `env`; none where all was
 * UTF-8. The user's arguments must end `args`, as they end our own command line.
 */
export function byteRepairs(args: readonly string[], env: Variables = process.env as Variables): string {
  return [...variableRepairs(env), ...argumentRepairs(args)].map((line) => `${line}\n`).join("");
}
