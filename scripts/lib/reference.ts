import type { JsonSchema } from "@valibot/to-json-schema";
import { configJsonSchema } from "../../src/config/schema/json-schema.ts";
import { EXTRAS } from "../../src/extras/index.ts";
import { writeAtomically } from "../../src/host/files.ts";
import { commandPage } from "./command-reference.ts";

const INTRODUCTION = `<!-- Written by scripts/reference from the schema. Change the schema, then run it. -->
<!-- biome-ignore-all format: generated -->

# Config reference

Every key of \`devshell.toml\`. [The config guide](config.md) shows how they work together, and \`devshell schema\` prints
the same for editors. In a heading, \`NAME\` is a key that you choose and \`[]\` is an item of a list.`;

/** Headings for the tables that stand in many places, by their keys. */
const SHARED_SHAPES: Record<string, string> = {
  "name platforms priority optional": "Package table",
  "package path": "Path in a package",
  "text deps": "Step",
  text: "Git hook",
};
const SCALARS: Record<string, string> = { string: "text", number: "number", integer: "number", boolean: "boolean" };

function asSchema(value: unknown): JsonSchema | undefined {
  return typeof value === "object" && value !== null ? value : undefined;
}

function tomlValue(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(tomlValue).join(", ")}]` : JSON.stringify(value);
}

/** A table with known keys gets a section where it is first met; other uses link there. */
class Reference {
  private readonly headings = new Map<string, string>();
  readonly sections: string[] = [];

  private link(schema: JsonSchema, path: string): string {
    if (path === "shells.NAME") return "[top-level keys](#top-level)";
    const keys = Object.keys(schema.properties ?? {});
    const shape = JSON.stringify(schema.properties);
    const shared = SHARED_SHAPES[keys.join(" ")];
    if (!this.headings.has(shape)) {
      const isTaken = [...this.headings.values()].includes(`\`${path}\``);
      const title = shared ?? `\`${path}\`${isTaken ? ` with \`${keys[0]}\`` : ""}`;
      this.headings.set(shape, title);
      this.addSection(title, shared ? { ...schema, description: undefined } : schema, path);
    }
    const anchor = (this.headings.get(shape) ?? "").toLowerCase().replace(/[^\w -]/g, "");
    return `[${shared?.toLowerCase() ?? "table"}](#${anchor.replaceAll(" ", "-")})`;
  }

  private typeOf(schema: JsonSchema | undefined, path: string): string {
    const inner = (part: unknown, suffix: string): string => {
      const type = this.typeOf(asSchema(part), path + suffix);
      return asSchema(part)?.anyOf || asSchema(part)?.enum ? `(${type})` : type;
    };
    if (schema?.$ref) return "a nested table";
    if (schema?.anyOf) return schema.anyOf.map((form) => this.typeOf(asSchema(form), path)).join(" or ");
    if (schema?.enum) return schema.enum.map((choice) => `\`${tomlValue(choice)}\``).join(", ");
    if (schema?.type === "array")
      return schema.maxItems === 2 ? "`[help, text]`" : `list of ${inner(schema.items, "[]")}`;
    if (schema?.properties) return this.link(schema, path);
    if (schema?.type === "object") return `NAME → ${inner(schema.additionalProperties, ".NAME")}`;
    return SCALARS[String(schema?.type)] ?? "anything";
  }

  addSection(title: string, table: JsonSchema, path: string): void {
    const { properties = {}, required = [], description, additionalProperties: others } = table;
    const place = this.sections.push("") - 1;
    const rows = Object.entries({ ...(asSchema(others) && { NAME: others }), ...properties }).map(([key, value]) => {
      const schema = asSchema(value) ?? {};
      const isEmpty = typeof schema.default === "object" && Object.keys(schema.default ?? {}).length === 0;
      const fallback = schema.default === undefined || isEmpty ? "" : `\`${tomlValue(schema.default)}\``;
      const type = this.typeOf(schema, path ? `${path}.${key}` : key);
      const cells = [`\`${key}\``, type, required.includes(key) ? "required" : fallback, schema.description ?? ""];
      return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
    });
    const lines = ["| key | type | default | meaning |", "| --- | --- | --- | --- |", ...rows].join("\n");
    this.sections[place] = [`## ${title}`, path && description, lines].filter(Boolean).join("\n\n");
  }
}

export function referencePage(schema: JsonSchema): string {
  const reference = new Reference();
  reference.addSection("Top level", schema, "");
  return `${[INTRODUCTION, ...reference.sections].join("\n\n")}\n`;
}

if (import.meta.main) {
  writeAtomically("docs/reference.md", referencePage(configJsonSchema(EXTRAS)));
  writeAtomically("docs/cli.md", await commandPage());
}
