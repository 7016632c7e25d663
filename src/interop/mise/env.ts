// The [env] of mise.

import { quote } from "../../shell/quote.ts";
import { fieldsOf, leaveOtherKeys, listOf, type Part } from "../part.ts";
import { addStartupStep } from "../scripts.ts";
import { addDotenv, addOperation, addVariable, prefixFolder, useVirtualenv } from "../variables.ts";
import { templatePieces, withoutTemplates } from "./templates.ts";

/** The paths of a directive such as `_.file`. Those that are more than a path are named as left. */
function pathsOf(part: Part, key: string, value: unknown, vars: unknown): string[] {
  return listOf(value)
    .flatMap((item) => {
      leaveOtherKeys(part, item, ["path", "paths", "value"], `of \`_.${key}\``, ["tools"]);
      const { path, paths, value } = fieldsOf(item);
      return listOf(path ?? paths ?? value ?? item);
    })
    .flatMap((written) => {
      const path = typeof written === "string" ? withoutTemplates(written, vars) : undefined;
      const text = path && prefixFolder(key === "path" ? path.replace(/^~(?=\/)/, "$HOME") : path);
      if (text && (key === "path" || !/[$\\*]|^~|\.(json|ya?ml|toml)$/.test(text))) return [text];
      part.left.push(`\`_.${key}\` ${JSON.stringify(written)}`);
      return [];
    });
}

function addDirectives(part: Part, directives: Record<string, unknown>, vars: unknown): void {
  for (const [key, value] of Object.entries(directives)) {
    if (key === "file") for (const file of pathsOf(part, key, value, vars)) addDotenv(part, file);
    else if (key === "path") {
      const prefix = pathsOf(part, key, value, vars);
      if (prefix.length > 0) addOperation(part, "PATH", { prefix });
    } else if (key === "source")
      for (const file of pathsOf(part, key, value, vars))
        addStartupStep(
          part,
          `source-${file.replace(/\W+/g, "-")}`,
          `[ ! -f ${quote(file)} ] || . ${quote(file.replace(/^(?!\/)/, "./"))}`,
        );
    else if (key === "python" && fieldsOf(value).venv) {
      useVirtualenv(part);
      leaveOtherKeys(part, value, ["venv"], "of `_.python`");
      leaveOtherKeys(part, fieldsOf(value).venv, ["path", "create"], "of `_.python.venv`");
    } else part.left.push(`\`_.${key}\` in [env]`);
  }
}

function addValue(part: Part, name: string, written: unknown, vars: unknown): void {
  const { value = written, default: fallback, required } = fieldsOf(written);
  const given = fallback === undefined ? value : `\${${name}:-${fallback}}`;
  const isText = typeof given !== "object" && /^[\w./:@ -]*$/.test(String(fallback ?? ""));
  const pieces = isText ? templatePieces(String(given), vars) : undefined;
  if (pieces && /\$\{?(?!PRJ_ROOT)\w/.test(pieces.join("")) && fieldsOf(part.config.devshell).startup)
    part.remarks.push(`\`${name}\` is worked out before \`_.source\` runs, and so does not see what that sets`);
  if (value === false) addOperation(part, name, { unset: true });
  else if (pieces) addVariable(part, name, pieces);
  else if (required) part.left.push(`the check that you have set \`${name}\``);
  else part.left.push(`the variable \`${name}\`, which ${isText ? "uses a template" : "has no plain value"}`);
  if (pieces) leaveOtherKeys(part, written, ["value", "default"], `of the variable \`${name}\``, ["tools"]);
}

export function addEnv(part: Part, env: unknown, vars: unknown): void {
  for (const [name, written] of listOf(env).flatMap((table) => Object.entries(fieldsOf(table)))) {
    if (name === "_" || name === "mise") addDirectives(part, fieldsOf(written), vars);
    else addValue(part, name, written, vars);
  }
}
