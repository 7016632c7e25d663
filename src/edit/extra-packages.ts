// An extra such as [language.python] builds on one package. Another version of it in `packages` would only hide that
// one on PATH, while the virtualenv or the database stayed on it. So `add` and `remove` change the extra's `package`.

import * as v from "valibot";
import { type Extra, extraName } from "../config/extra.ts";
import type { Config } from "../config/model.ts";
import { packageRef } from "../config/packages.ts";
import type { PackageOption } from "../config/schema/shapes.ts";
import { EXTRAS } from "../extras/index.ts";
import { LANGUAGE_TOOLS, LANGUAGES } from "../extras/languages/index.ts";
import type { ToolKey } from "../extras/languages/language.ts";
import { familyName } from "../nix/versions/numbering.ts";
import { TomlDocument } from "./toml/document.ts";
import { type Draft, isMeant, nameIn, shellPath } from "./toml/packages.ts";

/** `init` says in such a comment where it found a version. */
const SOURCE_COMMENT = /^\s*# as in \S+\s*$/;

const TOOL_KEYS = LANGUAGES.flatMap((extra) => (extra.toolKey ? [{ extra, tool: extra.toolKey }] : []));

/** An extra that is on, and the package that it has. */
export interface ExtraPackage {
  extra: Extra;
  /** Absent where `tool` is not set yet. */
  name?: string;
  tool?: ToolKey;
}

function packageIn(options: unknown): string | undefined {
  const option = (options as { package?: PackageOption } | undefined)?.package;
  return option === undefined ? undefined : packageRef(option).name;
}

function family(name: string): string {
  const plain = familyName(packageRef(name).name);
  return LANGUAGE_TOOLS.find(({ otherBuilds }) => otherBuilds?.includes(plain))?.name ?? plain;
}

function toolProviderOf(given: string, extras: Config["extras"]): ExtraPackage | undefined {
  for (const { extra, tool } of TOOL_KEYS) {
    const options = extras[extraName(extra)] as Record<string, string | undefined> | undefined;
    const value = options?.[tool.key];
    if (options && tool.takes(given, value)) return { extra, name: value && tool.before + value, tool };
  }
  return undefined;
}

/** The extra whose package is `given`, in any version. */
export function providerOf(given: string, { extras }: Pick<Config, "extras">): ExtraPackage | undefined {
  const providers = EXTRAS.flatMap((extra) => {
    const name = packageIn(extras[extraName(extra)]);
    return name === undefined ? [] : [{ extra, name }];
  });
  const provider = providers.find(({ extra, name }) =>
    [name, packageIn(v.safeParse(extra.schema, {}).output) ?? name].some((one) => family(one) === family(given)),
  );
  return provider ?? toolProviderOf(given, extras);
}

/** Whether `given` asks for nothing but `name`: `python` and `python3` are content with any Python 3. */
export function isSatisfied(given: string, name: string | undefined): boolean {
  if (name === undefined) return false;
  const isVague = [family(given), "python3"].includes(packageRef(given).name);
  return isMeant(given, name) || (isVague && family(given) === family(name));
}

export function tableOf({ extra }: ExtraPackage, shell: string | undefined): string {
  return `[${[...shellPath(shell), ...extra.path].join(".")}]`;
}

function keyOf({ extra, tool }: ExtraPackage, { shell }: Draft): string[] {
  return [...shellPath(shell), ...extra.path, tool?.key ?? "package"];
}

/** The package that this very file gives the extra. */
export function writtenPackage(draft: Draft, provider: ExtraPackage): string | undefined {
  const written = nameIn(new TomlDocument(draft.file, draft.text).at(keyOf(provider, draft)));
  return written && (provider.tool ? provider.tool.before + written : packageRef(written).name);
}

export function withExtraPackage(draft: Draft, provider: ExtraPackage, name: string): string {
  const [document, key] = [new TomlDocument(draft.file, draft.text), keyOf(provider, draft)];
  const value = name.slice(provider.tool?.before.length);
  return document.withString(document.at(key)?.kind === "table" ? [...key, "name"] : key, value, SOURCE_COMMENT);
}

export function withoutExtraPackage(draft: Draft, provider: ExtraPackage): string {
  return new TomlDocument(draft.file, draft.text).withoutKey(keyOf(provider, draft), SOURCE_COMMENT);
}

/** Every package that this very file gives an extra. */
export function writtenPackages(draft: Draft): string[] {
  const providers = [...EXTRAS.map((extra) => ({ extra })), ...TOOL_KEYS];
  return providers.flatMap((provider) => writtenPackage(draft, provider) ?? []);
}
