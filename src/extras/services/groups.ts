import type { Extra } from "../../config/extra.ts";
import type { Command } from "../../config/model.ts";
import { KEEP_STATE } from "../../host/kept-state.ts";
import { quote } from "../../shell/quote.ts";
import { DEFINITIONS_FILE, DEFINITIONS_FORMAT, type Definitions, LAUNCHER_FILE } from "./definition.ts";
import { groupDefinitions } from "./group-definitions.ts";
import { type GroupsOptions, groupsSchema } from "./group-schema.ts";
import { freePortStep } from "./ports.ts";

export const serviceGroups: Extra<GroupsOptions> = {
  path: ["serviceGroups"],
  description: "Groups of long-running programs, each with the commands `NAME:start` and `NAME:stop`.",
  schema: groupsSchema,
  expand(options, context) {
    const groups = groupDefinitions(options, context);
    const definitions: Definitions = { format: DEFINITIONS_FORMAT, groups };
    return {
      env: Object.entries(options).flatMap(([group, { services }]) =>
        Object.entries(services).flatMap(([service, { ports }]) =>
          ports.flatMap((port, index) =>
            typeof port === "string"
              ? [freePortStep(port, context.origin(group, "services", service, "ports", index))]
              : [],
          ),
        ),
      ),
      // These use the config that the shell entered, where `devshell services` reads the one on disk.
      commands: groups.flatMap(({ key, name }) =>
        Object.entries({ start: "Start", stop: "Stop" }).map(
          ([action, verb]): Command => ({
            origin: context.origin(key),
            name: `${name}:${action}`,
            category: "service groups",
            help: `${verb} ${options[key]?.description ?? name} services`,
            script: `exec "$DEVSHELL_DIR/.devshell/${LAUNCHER_FILE}" ${action}-stored "$@" -- ${quote(name)}`,
            expose: true,
          }),
        ),
      ),
      files: [
        { path: DEFINITIONS_FILE, text: JSON.stringify(definitions) },
        {
          path: LAUNCHER_FILE,
          text: `${KEEP_STATE}exec "$DEVSHELL_DIR/.devshell/self" services "$@"`,
          executable: true,
        },
      ],
    };
  },
};
