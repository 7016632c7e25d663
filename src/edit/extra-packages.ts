// An extra such as [language.python] builds on one package. Another version of it in `packages` would only hide that
// one on PATH, while the virtualenv or the database stayed on it. So `add` and `remove` change the extra's `package`.

import * as v from "valibot";
import { type Extra, extraName } from "../config/extra.ts";
import type { Config } from "../config/model.ts";
import { packageRef } from "../config/packages.ts";
import type { PackageOption } from "../config/schema/shapes.ts";
import { EXTRAS } from "../extras/index.ts";
import { familyName } from "../nix/versions/numbering.ts";
import { TomlDocument } from "./toml/document.ts";
import { type Draft, isMeant, nameIn, shellPath } from "./toml/packages.ts";

/** `init` says in such a comment where it found a version. */
const SOURCE_COMMENT = /^\s*# as in \S+\s*$/;

const OTHER_NAMES: Record<string, string> = { openjdk: "jdk" };

/** An extra that is on, and the package that it has. */
export interface Provider {
  extra: Extra;
  name: string;
}

function packageIn(options: unknown): string | undefined {
  const option = (options as { package?: PackageOption } | undefined)?.package;
  return option === undefined ? undefined : packageRef(option).name;
}

function family(name: string): string {
  const plain = familyName(packageRef(name).name);
  return Object.hasOwn(OTHER_NAMES, plain) ? (OTHER_NAMES[plain] as string) : plain;
}

/** The extra whose package is `given`, in any version. */
export function providerOf(given: string, { extras }: Pick<Config, "extras">): Provider | undefined {
  const providers = EXTRAS.flatMap((extra) => {
    const name = packageIn(extras[extraName(extra)]);
    return name === undefined ? [] : [{ extra, name }];
  });
  return providers.find(({ extra, name }) =>
    [name, packageIn(v.safeParse(extra.schema, {}).output) ?? name].some((one) => family(one) === family(given)),
  );
}

/** Whether `given` asks for nothing but `name`: `python` and `python3` are content with any Python 3. */
export function isSatisfied(given: string, name: string): boolean {
  const isVague = [family(given), "python3"].includes(packageRef(given).name);
  return isMeant(given, name) || (isVague && family(given) === family(name));
}

export function tableOf({ extra }: Provider, shell: string | undefined): string {
  return `[${[...shellPath(shell), ...extra.path].join(".")}]`;
}

function keyOf({ extra }: Provider, { shell }: Draft): string[] {
  return [...shellPath(shell), ...extra.path, "package"];
}

/** The package that this very file gives the extra. */
export function writtenPackage(draft: Draft, provider: Provider): string | undefined {
  const written = nameIn(new TomlDocument(draft.file, draft.text).at(keyOf(provider, draft)));
  return written && packageRef(written).name;
}

export function withExtraPackage(draft: Draft, provider: Provider, name: string): string {
  const [document, key] = [new TomlDocument(draft.file, draft.text), keyOf(provider, draft)];
  return document.withString(document.at(key)?.kind === "table" ? [...key, "name"] : key, name, SOURCE_COMMENT);
}

export function withoutExtraPackage(draft: Draft, provider: Provider): string {
  return new TomlDocument(draft.file, draft.text).withoutKey(keyOf(provider, draft), SOURCE_COMMENT);
}
