import * as v from "valibot";

type Schema = v.GenericSchema;
type Shape = "text" | "number" | "boolean" | "list" | "table";

export function shapeOf(value: unknown): Shape {
  if (Array.isArray(value)) return "list";
  if (typeof value === "string") return "text";
  return typeof value === "number" || typeof value === "boolean" ? (typeof value as Shape) : "table";
}

/**
 * Picks the schema by the value's shape, so that an error speaks of the form that the user chose. A union would
 * report every form. JSON Schema generation passes no value and gets the union.
 */
export function byShape<const Forms extends Partial<Record<Shape, Schema>>>(
  expected: string,
  forms: Forms,
): v.GenericSchema<unknown, v.InferOutput<NonNullable<Forms[keyof Forms & Shape]>>> {
  const all: Schema[] = Object.values(forms);
  const mismatch = v.custom(() => false, expected);
  const anyForm = all.length === 1 ? (all[0] as Schema) : v.union(all);
  const schema: Schema = v.lazy((input) => (input === undefined ? anyForm : (forms[shapeOf(input)] ?? mismatch)));
  return schema as v.GenericSchema<unknown, never>;
}

/** A table with known keys. Each unknown key is one issue of type `never`, whose message lists the known ones. */
export function table<const Entries extends v.ObjectEntries>(
  entries: Entries,
): v.GenericSchema<unknown, v.InferOutput<v.ObjectSchema<Entries, undefined>>> {
  const schema: Schema = byShape("a table", {
    table: v.objectWithRest(entries, v.never(Object.keys(entries).join(" "))),
  });
  return schema as v.GenericSchema<unknown, never>;
}

/** A table whose keys the user chooses. */
export function namedTables<const Item extends Schema>(
  item: Item,
): v.GenericSchema<unknown, Record<string, v.InferOutput<Item>>> {
  return byShape("a table", { table: v.record(v.string(), item) });
}

export function described<const Item extends Schema>(item: Item, description: string): Item {
  return v.pipe(item, v.description(description)) as unknown as Item;
}

/** An optional key. The description goes to `devshell schema` and the config reference. */
export function option<const Item extends Schema>(item: Item, description: string): v.OptionalSchema<Item, undefined>;
export function option<const Item extends Schema>(
  item: Item,
  description: string,
  fallback: v.InferInput<Item>,
): v.OptionalSchema<Item, v.InferInput<Item> & {}>;
export function option(item: Schema, description: string, fallback?: unknown): Schema {
  return v.optional(described(item, description), fallback);
}

export const textList = v.array(v.string());

export const nonEmptyText = v.pipe(v.string(), v.minLength(1, "text that is not empty"));

export const packageSchema = byShape("a package name", {
  text: nonEmptyText,
  table: table({
    name: described(nonEmptyText, "The package's name."),
    platforms: option(textList, "Only on these systems: `linux`, `darwin`, or a full name like `aarch64-darwin`."),
    priority: option(v.pipe(v.number(), v.integer("a whole number")), "The lower number wins a collision (usually 5)."),
    optional: option(
      v.boolean(),
      "For `packages`, a language or a service: if it cannot be had, its nearest version or nothing is taken, with a warning.",
    ),
  }),
});

export type PackageOption = v.InferOutput<typeof packageSchema>;

export const packageList = v.array(packageSchema);
