import { type JsonSchema, toJsonSchema } from "@valibot/to-json-schema";
import type { Extra } from "../extra.ts";
import { fileSchema } from "./file.ts";

const REFERENCE = "#/$defs/";

/**
 * Each of our shapes comes out as a `$ref`, beside which draft 7 ignores the description and the default. So all are
 * written out in place, and only one that holds itself keeps a definition.
 */
function inlined({ $defs = {}, ...root }: JsonSchema): JsonSchema {
  const definitions: Record<string, unknown> = {};
  const recursive = new Set<string>();
  const expand = (node: unknown, open: readonly string[]): unknown => {
    if (Array.isArray(node)) return node.map((item) => expand(item, open));
    if (typeof node !== "object" || node === null) return node;
    const { $ref, ...rest } = node as JsonSchema;
    // Editors word their error better for `false` than for "nothing is valid".
    if (Bun.deepEquals(rest, { not: {} })) return false;
    const own = Object.entries(rest)
      .filter(([key, value]) => !(key === "required" && Bun.deepEquals(value, [])))
      .map(([key, value]) => [key, expand(value, open)]);
    if ($ref === undefined) return Object.fromEntries(own);
    const id = $ref.slice(REFERENCE.length);
    if (!open.includes(id)) return { ...Object.fromEntries(own), ...(expand($defs[id], [...open, id]) as JsonSchema) };
    recursive.add(id);
    return { $ref: `#/definitions/${id}` };
  };
  const schema = expand(root, []) as JsonSchema;
  for (const id of recursive) definitions[id] = expand($defs[id], [id]);
  return { ...schema, definitions: definitions as JsonSchema["definitions"] };
}

/** What one config file may hold, for editors and for the reference in the docs. */
export function configJsonSchema(extras: readonly Extra[]): JsonSchema {
  // JSON Schema cannot run a `check`; `devshell check` still does.
  const { $schema, ...schema } = inlined(toJsonSchema(fileSchema(extras), { ignoreActions: ["check"] }));
  // A named shell has the top level's keys, which need not be spelt out twice.
  const { shells } = schema.properties as Record<"shells", JsonSchema>;
  const { properties = {} } = shells.additionalProperties as JsonSchema;
  for (const key of Object.keys(properties)) properties[key] = { $ref: `#/properties/${key}` };
  return { $schema, title: "devshell.toml", description: "A development environment for devshell.", ...schema };
}
