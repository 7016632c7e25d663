import { type DotenvFile, relativeDotenv } from "../config/dotenv/files.ts";
import { withNamesSetBefore } from "../config/dotenv/stages.ts";
import type { Alias, Config, EnvStep, EveryKey, GeneratedFile, PackageRef, Value } from "../config/model.ts";
import { PLATFORM_PATTERN, SELF_PACKAGE } from "../config/packages.ts";
import type { ServiceGroup } from "../config/services.ts";
import type { PlainTable } from "../config/tree.ts";
import type { Problem } from "../ui/errors.ts";
import { throughRootLink } from "./colon-root.ts";
import { type PlannedCommand, planCommands } from "./commands.ts";
import { type MotdPart, planMotd } from "./motd.ts";
import { withoutReplacedSecrets } from "./secrets.ts";
import { type PlannedService, planServices } from "./services.ts";
import { type PlannedStep, planInteractive, planLeave, planStartup } from "./steps.ts";

/** Everything that an environment is made from, as data. It names packages, but knows nothing about them yet. */
export interface Plan {
  name: string;
  meta: PlainTable;
  /** Merged into `$DEVSHELL_DIR`; the earlier one wins a collision. */
  packages: PackageRef[];
  bashPackage?: PackageRef;
  /** Relative to the config's folder. */
  dotenv: DotenvFile[];
  env: EnvStep[];
  commands: PlannedCommand[];
  /** Without those of a project that this one extends. */
  services: ServiceGroup<PlannedService>[];
  menuWidth: number;
  motd: MotdPart[];
  startup: PlannedStep[];
  interactive: PlannedStep[];
  leave?: PlannedStep[];
  aliases?: Alias[];
  extendedDataFolders?: string[];
  files: GeneratedFile[];
  rootFallback?: Value;
  /** The project's folder, where its path holds a `:`. */
  linkedRoot?: string;
}

export interface WantedPackage {
  ref: PackageRef;
  /** `install`: merged into the tree. `realise`: only on disk. `describe`: only named in the menu. */
  use: "install" | "realise" | "describe";
}

const DEFAULT_BASH: PackageRef = { name: "bashInteractive", optional: true };

/** All that the steps' values are made of. */
export function partsOf<Part>(steps: readonly EnvStep<Part[]>[]): Part[] {
  return steps.flatMap((step) => (step.kind === "set" ? step.value : step.kind === "unset" ? [] : step.items.flat()));
}

function packagesInValues({
  env,
  commands,
  files,
  rootFallback = [],
}: Pick<Plan, "env" | "commands" | "files" | "rootFallback">): PackageRef[] {
  const steps = [
    env,
    ...commands.map((command) => command.env ?? []),
    ...files.map((file) => file.variables ?? []),
  ].flat();
  return [...partsOf(steps), ...rootFallback].flatMap((part) => (part.kind === "package" ? [part.package] : []));
}

export function wantedPackages(plan: Plan): WantedPackage[] {
  const as = (use: WantedPackage["use"], refs: (PackageRef | undefined)[]): WantedPackage[] =>
    refs.flatMap((ref) => (ref ? [{ ref, use }] : []));
  return [
    ...as("install", plan.packages),
    ...as("realise", [...packagesInValues(plan), plan.bashPackage]),
    ...as(
      "describe",
      plan.commands.map((command) => (command.expose ? undefined : command.package)),
    ),
  ];
}

/** The plan with more packages, which win a collision. */
export function withPackages(plan: Plan, packages: readonly PackageRef[]): Plan {
  if (packages.length === 0) return plan;
  return { ...plan, packages: [...packages, ...plan.packages], bashPackage: plan.bashPackage ?? DEFAULT_BASH };
}

function platformProblems({ platforms = [], origin }: PackageRef): Problem[] {
  const help = "use `linux`, `darwin`, or a full name like `aarch64-darwin`";
  return platforms
    .filter((name) => !PLATFORM_PATTERN.test(name))
    .map((name) => ({ message: `unknown platform \`${name}\``, origin, help }));
}

/** An alias for one of these would break the shell's own syntax, or devshell's hook in fish. */
const SYNTAX_WORDS =
  /^(and|argparse|begin|break|builtin|case|command|contains|continue|do|done|elif|else|end|esac|eval|exec|fi|for|function|functions|if|math|not|or|path|printf|read|return|set|source|status|string|switch|test|then|time|until|while|_devshell.*)$/;

function aliasProblems({ name, text, origin }: Alias): Problem[] {
  if (!/^[\p{L}\p{N}_.,:+@][\p{L}\p{N}_.,:+@-]*$/u.test(name))
    return [{ message: `\`${name}\` cannot be an alias`, origin, help: "use letters, digits and `_.,:+@-`" }];
  if (SYNTAX_WORDS.test(name))
    return [{ message: `a shell needs its own \`${name}\`, so it cannot be an alias`, origin, help: "rename it" }];
  return text.trim() ? [] : [{ message: `the alias \`${name}\` is empty`, origin, help: "give it a command" }];
}

/** What is wrong is added to `problems`. */
export function makePlan(config: Config, folder: string, problems: Problem[]): Plan {
  const commands = planCommands(config, problems);
  const packages = [...config.packages, ...commands.flatMap((command) => (command.expose && command.package) || [])];
  const usesPackages = [...packages, ...packagesInValues(config)].some(({ name }) => name !== SELF_PACKAGE);
  const hasNixShell = config.from || config.setupHooks;
  const linkedRoot = folder.includes(":") ? folder : undefined;
  const plan: EveryKey<Plan> = {
    name: config.name,
    meta: config.meta,
    packages,
    bashPackage: config.bashPackage ?? (usesPackages ? DEFAULT_BASH : undefined),
    dotenv: config.dotenvFiles.map((file) =>
      withNamesSetBefore(relativeDotenv(folder, file), config.env, hasNixShell ? undefined : []),
    ),
    env: withoutReplacedSecrets(linkedRoot ? throughRootLink(config.env, linkedRoot) : config.env),
    linkedRoot,
    commands,
    services: planServices(config, commands, problems),
    menuWidth: config.menu.width,
    motd: planMotd(config, problems),
    startup: planStartup(config, problems),
    interactive: planInteractive(config, problems),
    leave: planLeave(config, problems),
    aliases: config.aliases,
    extendedDataFolders: config.extendedDataFolders,
    files: config.files,
    rootFallback: config.rootFallback,
  };
  problems.push(...config.aliases.flatMap(aliasProblems));
  problems.push(...wantedPackages(plan).flatMap(({ ref }) => platformProblems(ref)));
  return plan;
}
