import type { Extra } from "../../config/extra.ts";
import type { Command, GeneratedFile } from "../../config/model.ts";
import { quote } from "../../shell/quote.ts";
import { LAUNCHER_FILE } from "./definition.ts";
import { groupDefinitions } from "./group-definitions.ts";
import { type GroupsOptions, groupsSchema } from "./group-schema.ts";
import { freePortStep } from "./ports.ts";

export const serviceGroups: Extra<GroupsOptions> = {
  path: ["serviceGroups"],
  description: "Groups of services that start and stop together, each with the commands `NAME:start` and `NAME:stop`.",
  schema: groupsSchema,
  expand(options, context) {
    const files: GeneratedFile[] = [];
    const services = groupDefinitions(options, files, context);
    // These use the config that the shell entered, where `devshell services` reads the one on disk.
    const commands = services.flatMap(({ key, name, description = name }) =>
      Object.entries({ start: "Start", stop: "Stop" }).map(
        ([action, verb]): Command => ({
          origin: context.origin(key),
          name: `${name}:${action}`,
          category: "service groups",
          help: `${verb} ${description} services`,
          script: `exec "$DEVSHELL_DIR/.devshell/${LAUNCHER_FILE}" ${action}-group "$@" -- ${quote(name)}`,
          expose: true,
          unlisted: true,
        }),
      ),
    );
    const help = `starts ${services.map(({ name }) => name).join(", ")}`;
    const menuLine: Command = {
      name: "devshell services up",
      category: "devshell",
      help,
      expose: false,
      interpolate: false,
    };
    return {
      services,
      files,
      commands: services.length > 0 ? [...commands, menuLine] : [],
      env: Object.entries(options).flatMap(([group, { services }]) =>
        Object.entries(services).flatMap(([service, { ports }]) =>
          ports.flatMap((port, index) =>
            typeof port === "string"
              ? [freePortStep(port, context.origin(group, "services", service, "ports", index))]
              : [],
          ),
        ),
      ),
    };
  },
};
