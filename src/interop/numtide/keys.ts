// What numtide/devshell accepts in a TOML file. It stops at any other key or form.

import {
  entriesOf,
  formatPath,
  itemsOf,
  type KeyPath,
  type Node,
  nodeAt,
  stringAt,
  type TableNode,
} from "../../config/tree.ts";
import type { Problem } from "../../ui/errors.ts";

/** A list holds the shape of its items. In a table, `*` stands for any key. */
type Shape = "any" | "scalar" | "value" | "package" | [Shape] | { [key: string]: Shape };

const PACKAGES: Shape = ["package"];
const STEPS: Shape = { "*": { text: "scalar", deps: ["scalar"] } };
const HOOKS = [
  "applypatch-msg commit-msg fsmonitor-watchman post-update pre-applypatch pre-commit pre-merge-commit",
  "prepare-commit-msg pre-push pre-rebase",
].flatMap((names) => names.split(" "));

/** Each extra's table is known only once the extra is imported under this name. */
const EXTRA_TABLES: Record<string, string> = {
  ...Object.fromEntries(
    ["c", "go", "hare", "perl", "ruby", "rust"].map((name) => [`language.${name}`, `language.${name}`]),
  ),
  "git.hooks": "git.hooks",
  "services.postgres": "services.postgres",
  locale: "extra.locale",
};

const FILE: Shape = {
  imports: ["scalar"],
  name: "scalar",
  motd: "scalar",
  packages: PACKAGES,
  packagesFrom: PACKAGES,
  bash: { extra: "scalar", interactive: "scalar" },
  devshell: {
    name: "scalar",
    motd: "scalar",
    meta: "any",
    load_profiles: "scalar",
    packages: PACKAGES,
    packagesFrom: PACKAGES,
    bashPackage: "package",
    prj_root_fallback: "any",
    startup: STEPS,
    interactive: STEPS,
  },
  env: [{ name: "scalar", value: "value", eval: "scalar", prefix: "scalar", unset: "scalar" }],
  commands: [{ name: "scalar", category: "scalar", help: "scalar", command: "scalar", package: "package" }],
  serviceGroups: {
    "*": { name: "scalar", description: "scalar", services: { "*": { name: "scalar", command: "scalar" } } },
  },
  language: {
    c: { libraries: PACKAGES, includes: PACKAGES, compiler: "package" },
    go: { GO111MODULE: "scalar", package: "package" },
    hare: { thirdPartyLibs: PACKAGES, vendoredLibs: ["scalar"], package: "package" },
    perl: { extraPackages: PACKAGES, libraryPaths: ["scalar"], package: "package" },
    ruby: { nativeDeps: PACKAGES, package: "package" },
    rust: { tools: ["scalar"], enableDefaultToolchain: "scalar" },
  },
  git: { hooks: { enable: "scalar", ...Object.fromEntries(HOOKS.map((name) => [name, { text: "scalar" }])) } },
  services: {
    postgres: { package: "package", setupPostgresOnStartup: "scalar", createUserDB: "scalar", initdbArgs: ["scalar"] },
  },
  extra: { locale: { lang: "scalar" } },
};

const ELSEWHERE = "for yourself, move it to devshell.local.toml; for everyone, say the same in flake.nix";
const ATTRIBUTE_PATH = /^[\w+'-]+(\.[\w+'-]+)*(?<!\.nix)$/;

function rejected(node: Node, shape: Shape | undefined, path: KeyPath): Problem[] {
  const fault = (what: string, help = ELSEWHERE): Problem[] => [
    { message: `numtide/devshell ${what}`, origin: node.origin, help },
  ];
  const key = `\`${formatPath(path)}\``;
  if (shape === "any") return [];
  if (shape === undefined) return fault(`does not know the key ${key}`);
  if (Array.isArray(shape)) {
    if (node.kind === "list") return node.items.flatMap((item, index) => rejected(item, shape[0], [...path, index]));
    return fault(`takes ${key} only as a list`, `write each as a [[${formatPath(path)}]] entry with a \`name\``);
  }
  if (typeof shape === "object") {
    if (node.kind !== "table") return fault(`takes ${key} only as a table`);
    const shapeOf = (name: string): Shape | undefined => (Object.hasOwn(shape, name) ? shape[name] : shape["*"]);
    return entriesOf(node).flatMap(([name, child]) => rejected(child, shapeOf(name), [...path, name]));
  }
  if (node.kind !== "scalar") return fault(`takes no ${node.kind} for ${key}`);
  if (shape === "package" && !ATTRIBUTE_PATH.test(String(node.value)))
    return fault(`cannot find the package \`${node.value}\`, as it takes only names in nixpkgs`);
  const isFraction = typeof node.value === "number" && /\.|^[^x]*e/i.test(node.spelling ?? "");
  return isFraction ? fault(`takes only whole numbers for ${key}`, "put it in quotes") : [];
}

export function keysNumtideRejects(layer: TableNode): Problem[] {
  const unknownExtras = itemsOf(nodeAt(layer, "imports")).flatMap((item): Problem[] => {
    const name = stringAt(item) ?? "";
    if (/^\.\/|\.(toml|nix)$/.test(name) || Object.hasOwn(EXTRA_TABLES, name.replaceAll("/", "."))) return [];
    return [{ message: `numtide/devshell has no extra \`${name}\``, origin: item.origin, help: ELSEWHERE }];
  });
  return [...rejected(layer, FILE, []), ...unknownExtras];
}

/** The tables of extras that no file imports. `nixCode` is the flake's, which may import them too. */
export function extrasNumtideLacks(layers: readonly TableNode[], nixCode: string): Problem[] {
  const imports = layers.flatMap((layer) => itemsOf(nodeAt(layer, "imports")).map((item) => stringAt(item) ?? ""));
  const mayBeInModule = imports.some((name) => name.endsWith(".nix"));
  return Object.entries(EXTRA_TABLES).flatMap(([name, table]): Problem[] => {
    const node = layers.map((layer) => nodeAt(layer, ...table.split("."))).find(Boolean);
    const isImported =
      imports.some((each) => each.replaceAll("/", ".") === name) || nixCode.includes(name.replace(".", "/"));
    if (!node || isImported || mayBeInModule) return [];
    const help = `add at the top of the file: imports = ["${name}"]`;
    return [
      { message: `numtide/devshell knows \`${table}\` only once that extra is imported`, origin: node.origin, help },
    ];
  });
}
