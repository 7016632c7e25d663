import * as v from "valibot";
import { decodeText } from "../../config/decode.ts";
import type { ExtraContext } from "../../config/extra.ts";
import type { PackageRef } from "../../config/model.ts";
import { parseToml } from "../../config/toml.ts";
import { toPlain } from "../../config/tree.ts";
import { asUserError } from "../../ui/errors.ts";

// A toolchain as rustup describes it, and the package of oxalica/rust-overlay that has it.

export const RUST_OVERLAY = "github:oxalica/rust-overlay";

const CHANNEL = /^(stable|\d+\.\d+(\.\d+)?|(beta|nightly)(-\d{4}-\d\d-\d\d)?)$/;
const CHANNEL_HELP = 'write "stable", "nightly-2026-01-31", a version such as "1.85", or "./rust-toolchain.toml"';
const names = v.optional(v.array(v.string()), []);
const fileSchema = v.object({
  toolchain: v.object({
    channel: v.optional(v.string(), "stable"),
    profile: v.optional(v.picklist(["minimal", "default", "complete"]), "default"),
    components: names,
    targets: names,
    path: v.optional(v.never()),
  }),
});

type Toolchain = Omit<v.InferOutput<typeof fileSchema>["toolchain"], "path">;

function ofChannel(channel: string): Toolchain {
  return { channel, profile: "default", components: [], targets: [] };
}

/** Gives the reason where the file cannot be used. */
function readToolchainFile(written: string, context: ExtraContext): Toolchain | string {
  const file = context.read(written, "toolchain");
  if (!file) return `there is no ${written}`;
  try {
    const text = decodeText(file.path, file.content);
    // The older `rust-toolchain` holds only a channel.
    if (/^\s*[\w.-]+\s*$/.test(text)) return ofChannel(text.trim());
    const parsed = v.safeParse(fileSchema, toPlain(parseToml(file.path, text)));
    if (parsed.success) return parsed.output.toolchain;
    return `devshell cannot use \`${v.getDotPath(parsed.issues[0])}\` as ${written} has it`;
  } catch (error) {
    const [problem] = asUserError(error)?.problems ?? [];
    if (!problem) throw error;
    return `${problem.message} (at its line ${problem.origin?.line ?? 1})`;
  }
}

export interface ToolchainOptions {
  toolchain: string;
  components: string[];
  targets: string[];
}

export function toolchainPackage(options: ToolchainOptions, context: ExtraContext): PackageRef | undefined {
  const isFile = /rust-toolchain|\//.test(options.toolchain);
  const found = isFile ? readToolchainFile(options.toolchain, context) : ofChannel(options.toolchain);
  if (typeof found === "string" || !CHANNEL.test(found.channel)) {
    const message = typeof found === "string" ? found : `\`${found.channel}\` is no channel or version of Rust`;
    context.fail(["toolchain"], message, CHANNEL_HELP);
    return undefined;
  }
  const { channel, profile } = found;
  const components = [...new Set([...found.components, ...options.components])].sort();
  const targets = [...new Set([...found.targets, ...options.targets])].sort();
  const parts = [...(profile === "default" ? [] : [profile]), ...components, ...targets];
  return {
    ...context.package("rust-bin.fromRustupToolchain", "toolchain"),
    call: {
      argument: { channel, profile, components, targets },
      help: "if that is newer than the rust-overlay in devshell.lock, run `devshell update rust-overlay`",
      label: `Rust ${channel}${parts.length > 0 ? ` (${parts.join(", ")})` : ""}`,
    },
  };
}
