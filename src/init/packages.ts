// Looks up the packages that came from other tools' files, so that a first config can be entered.

import { isForSystem } from "../config/packages.ts";
import type { Plain, PlainTable } from "../config/tree.ts";
import { currentSystem } from "../host/environment.ts";
import { fieldsOf, listOf, stringsOf } from "../interop/part.ts";
import type { NixContext } from "../nix/run/context.ts";
import { Releases } from "../project/tools/downloads.ts";
import { type Choice, chooseSubstitutes } from "../project/tools/substitutes.ts";
import { ToolPins } from "../project/tools/tool-pins.ts";
import { substituteWarnings } from "../project/tools/warnings.ts";
import { isInstallerName } from "../project/tools/wishes.ts";
import { type Problem, UserError } from "../ui/errors.ts";

/** A place in the config that holds a package. */
interface Slot {
  option: PlainTable & { name: string };
  replace(value: Plain): void;
}

function optionalSlots(config: PlainTable): Slot[] {
  const list = listOf(fieldsOf(config.devshell).packages);
  const tables = [config.language, config.services].flatMap((group) => Object.values(fieldsOf(group)).map(fieldsOf));
  const slots: (Omit<Slot, "option"> & { option: unknown })[] = [
    ...list.map((option, at) => ({ option, replace: (value: Plain) => void list.splice(at, 1, value) })),
    ...tables.map((table) => ({
      option: table.package,
      replace: (value: Plain) => void Object.assign(table, { package: value }),
    })),
  ];
  return slots.filter((slot): slot is Slot => fieldsOf(slot.option).optional === true);
}

/** A flake can be the project's own code, which `init` never runs. */
function canLookUp({ option: { name, platforms } }: Slot): boolean {
  const isFlake = /^(?!(repo|npm|pipx|cargo|go):).*[:#/]/.test(name);
  return !isFlake && isForSystem({ name, platforms: platforms ? stringsOf(platforms) : undefined }, currentSystem());
}

/** Makes each optional package that nixpkgs has as asked a plain one. The others stay optional, and are named. */
export async function settlePackages(config: PlainTable, file: string, context: NixContext): Promise<Problem[]> {
  const slots = optionalSlots(config).filter(canLookUp);
  if (slots.length === 0) return [];
  const origin = { file, line: 1, column: 1, text: "" };
  const nixpkgs = { ...context.nixpkgs, config: fieldsOf(fieldsOf(config.nixpkgs).config) as PlainTable };
  let choices: Choice[];
  try {
    choices = await chooseSubstitutes(
      slots.map(({ option: { name } }) => ({ name, origin })),
      { ...context, nixpkgs },
      false,
    );
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [{ message: `the packages cannot be looked up, so they are marked as optional: ${error.message}` }];
  }
  for (const [
    at,
    {
      option: { optional: _, ...option },
      replace,
    },
  ] of slots.entries()) {
    const { name, otherVersion, isUnconfirmed } = choices[at] as Choice;
    if (name && !otherVersion && !isUnconfirmed && !isInstallerName(name))
      replace(Object.keys(option).length > 1 ? { ...option, name } : name);
  }
  return substituteWarnings(
    "the project",
    slots.map(({ option: { name } }, at) => {
      const choice = choices[at] as Choice;
      return [
        name,
        !choice.name && new Releases({ name, origin }, {}, new ToolPins(context)).sources.length > 0
          ? { name, isRelease: true }
          : choice,
      ] as const;
    }),
  );
}
