// The services of a first config: ready-made ones for those in a Compose file, and the processes of a Procfile.

import type { PlainTable } from "../config/tree.ts";
import type { ProjectFolder } from "../interop/folder.ts";
import { addConfig, emptyPart, fieldsOf, leaveOtherKeys, listOf, type Part } from "../interop/part.ts";
import { ownServiceName } from "../interop/service-names.ts";
import { UserError } from "../ui/errors.ts";

const COMPOSE_FILE = /^(docker-)?compose([.-][\w.-]+)?\.ya?ml$/;
/** Keys that are applied, then those that only matter to a container. */
const TAKEN_KEYS = [
  ..."image environment ports command".split(" "),
  ..."container_name hostname restart healthcheck networks volumes expose logging platform shm_size labels".split(" "),
];

interface Container {
  /** The version in the image's tag. */
  version?: string;
  /** The last part of the image's name. */
  image: string;
  command: string;
  /** The first of these variables that has a value. Each counts as taken. */
  variable(...names: string[]): string | undefined;
  /** The key `port` or the like, where the container's port is published. */
  port(key: string, inside: number): PlainTable;
}

function only(table: Record<string, PlainTable[string] | undefined | false>): PlainTable {
  return Object.fromEntries(Object.entries(table).filter(([, value]) => value)) as PlainTable;
}

function versioned(name: string, version: string | undefined, parts: number): PlainTable {
  return version
    ? { package: { name: `${name}@${version.split(".").slice(0, parts).join(".")}`, optional: true } }
    : {};
}

function postgres({ image, version, variable, port }: Container): PlainTable {
  const user = variable("POSTGRES_USER", "POSTGRESQL_USERNAME") ?? "postgres";
  const database = variable("POSTGRES_DB", "POSTGRESQL_DATABASE") ?? user;
  return only({
    ...versioned("postgresql", version, 1),
    ...port("port", 5432),
    user,
    password: variable("POSTGRES_PASSWORD", "POSTGRESQL_PASSWORD"),
    databases: database !== "postgres" && [database],
    extensions: /^(postgis|pgvector)$/.test(image) && [image],
  });
}

function mysql({ image, version, variable, port }: Container): PlainTable {
  const value = (name: string): string | undefined => variable(`MARIADB_${name}`, `MYSQL_${name}`);
  const [user, database] = [value("USER"), value("DATABASE")];
  const password = value(user ? "PASSWORD" : "ROOT_PASSWORD");
  const name = image === "mariadb" ? "mariadb" : "mysql";
  return only({
    ...versioned(name, version ?? (name === "mysql" ? "8" : undefined), 2),
    ...port("port", 3306),
    user: user ?? (password && "root"),
    password,
    databases: database && [database],
  });
}

function redis({ image, version, command, variable, port }: Container): PlainTable {
  return only({
    package: image === "valkey" && image,
    ...versioned(image, version, 1),
    ...port("port", 6379),
    password: /--requirepass ["']?([^\s"']+)/.exec(command)?.[1] ?? variable("REDIS_PASSWORD"),
  });
}

const READY_MADE: [images: RegExp, name: string, options: (container: Container) => PlainTable][] = [
  [/^(postgres(ql)?|postgis|pgvector)$/, "postgres", postgres],
  [/^(mysql(-server)?|mariadb)$/, "mysql", mysql],
  [/^(redis|valkey)$/, "redis", redis],
  [
    /^(mailpit|mailhog|mailcatcher|maildev)$/,
    "mailpit",
    ({ port }) => ({ ...port("port", 1025), ...port("ui_port", 1080), ...port("ui_port", 8025) }),
  ],
  [/^memcached$/, "memcached", () => ({})],
];

/** Compose's `${NAME:-default}` is its default. A value that only the user's environment has is not known. */
function plainText(value: unknown): string | undefined {
  const text = String(value ?? "").replace(/\$\$|\$\{\w+:?-([^{}]*)\}|\$[\w{]/g, (found, fallback?: string) =>
    found === "$$" ? "$" : (fallback ?? "\0"),
  );
  return text.includes("\0") ? undefined : text;
}

function variablesOf(environment: unknown): Map<string, unknown> {
  if (!Array.isArray(environment)) return new Map(Object.entries(fieldsOf(environment)));
  return new Map(environment.map((item) => String(item).split(/=(.*)/s, 2) as [string, string]));
}

function publishedPort(ports: unknown, inside: number): number | "auto" | undefined {
  for (const item of listOf(ports)) {
    const { target, published } = fieldsOf(item);
    const text = (target ? `${published ?? ""}:${target}` : String(item)).replace(/\/tcp$/, "");
    if (!`:${text}`.endsWith(`:${inside}`) && !text.endsWith(`-${inside}}`)) continue;
    return Number(plainText(text)?.split(":").at(-2)) || "auto";
  }
  return undefined;
}

function addContainer(part: Part, label: string, service: Record<string, unknown>): void {
  const [, image = "", tag = ""] = /([^/:@]+)(?::([^/@]*))?(?:@.*)?$/.exec(plainText(service.image) ?? "") ?? [];
  const [, name, options] = READY_MADE.find(([images]) => images.test(image)) ?? [];
  if (!name || !options || name in fieldsOf(part.config.services)) {
    const reason = name
      ? `is a second ${name}`
      : service.image
        ? `runs ${service.image}`
        : "is built from a Dockerfile";
    part.left.push(`the service \`${label}\`, which ${reason}`);
    return;
  }
  const variables = variablesOf(service.environment);
  const command = plainText(listOf(service.command).join(" ")) ?? "?";
  const container: Container = {
    image,
    command,
    version: (/\bpg(\d+)/.exec(tag) ?? /^v?(\d+(?:\.\d+)*)/.exec(tag))?.[1],
    variable(...names) {
      const found = names.find((one) => plainText(variables.get(one)));
      const value = found && plainText(variables.get(found));
      if (found) variables.delete(found);
      return value;
    },
    port: (key, inside) => only({ [key]: publishedPort(service.ports, inside) }),
  };
  addConfig(part, { services: { [name]: options(container) } });
  const where = `of the service \`${label}\``;
  leaveOtherKeys(part, Object.fromEntries(variables), [], where);
  leaveOtherKeys(part, service, TAKEN_KEYS, where);
  if (command.replace(/^\w+-server|--requirepass \S+/g, "").trim()) part.left.push(`\`command\` ${where}`);
  if (JSON.stringify(service.volumes ?? "").includes("initdb")) part.left.push(`the first-start scripts ${where}`);
  if (name === "memcached" && service.ports) part.left.push(`the port ${where}; MEMCACHED_URL names its socket`);
  if (service.volumes) part.remarks.push(`\`${name}\` starts empty, and the data in Docker's volume stays where it is`);
}

/** The file for development comes first, then the usual one. */
function composeRank(name: string): number {
  return /[.-](dev|development|local)\./.test(name) ? 0 : /compose\.ya?ml$/.test(name) ? 1 : 2;
}

export function fromCompose(folder: ProjectFolder): Part[] {
  const files = folder.listing().filter((name) => COMPOSE_FILE.test(name));
  let hasServices = false;
  return files
    .sort((a, b) => composeRank(a) - composeRank(b))
    .map((file) => {
      const part = emptyPart(file);
      if (hasServices || composeRank(file) === 2)
        return { ...part, left: ["everything, as only one Compose file for development is taken"] };
      try {
        const { services, include } = fieldsOf(Bun.YAML.parse(folder.text(file) ?? ""));
        for (const [label, service] of Object.entries(fieldsOf(services))) addContainer(part, label, fieldsOf(service));
        if (include) part.left.push("`include`");
      } catch (error) {
        if (!(error instanceof SyntaxError || error instanceof UserError)) throw error;
        part.left.push(`everything, because it cannot be read: ${error.message}`);
      }
      hasServices = "services" in part.config;
      return part;
    });
}

/** `databases` are the services that each process waits for. */
export function fromProcfile(folder: ProjectFolder, databases: readonly string[]): Part[] {
  const [file, ...others] = ["Procfile.dev", "Procfile"].filter((name) => folder.has(name));
  if (!file) return [];
  const part = emptyPart(file);
  for (const line of (folder.peek(file) ?? "").split("\n").filter((each) => /^\s*[^#\s]/.test(each))) {
    const [, name, command] = /^\s*([\w.-]+)\s*:\s*(\S.*?)\s*$/.exec(line) ?? [];
    if (!name || !command) part.left.push(`the line \`${line.trim()}\``);
    else if (name === "release") part.left.push("`release`, which runs at a deployment");
    else {
      const ports = /\$\{?PORT\b/.test(command) && ["PORT"];
      const service = only({ command, ports, depends_on: databases.length > 0 && [...databases] });
      addConfig(part, { services: { [ownServiceName(name, part)]: service } });
    }
  }
  if (!folder.peek(file)) part.left.push("everything, because it is empty or not UTF-8 text");
  return [part, ...others.map((other) => ({ ...emptyPart(other), left: [`everything, as ${file} is taken`] }))];
}
