import { fieldsOf, lookUp } from "./part.ts";

/** The text with mise's simplest templates as shell variables. Undefined where it holds any other. */
export function withoutTemplates(text: string, vars: unknown): string | undefined {
  const replaced = text.replace(/\{\{\s*([\w.]+)\s*\}\}/g, (whole, name: string) => {
    if (name === "config_root") return "${PRJ_ROOT}";
    if (name.startsWith("env.")) return `\${${name.slice("env.".length)}}`;
    const value = name.startsWith("vars.") ? lookUp(fieldsOf(vars), name.slice("vars.".length)) : undefined;
    return typeof value === "string" || typeof value === "number" ? String(value) : whole;
  });
  return /\{[{%]/.test(replaced) ? undefined : replaced;
}
