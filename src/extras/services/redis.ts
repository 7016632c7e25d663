import type * as v from "valibot";
import type { Extra } from "../../config/extra.ts";
import { text } from "../../config/model.ts";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { MAKE_DATA_FOLDER, portList, portStep, presetPort } from "./preset.ts";
import client from "./scripts/redis-cli.bash" with { type: "text" };
import start from "./scripts/redis-start.bash" with { type: "text" };

const schema = table({
  package: option(packageSchema, "The Redis to use.", "redis"),
  port: option(
    presetPort,
    'Its port on 127.0.0.1, or "auto" for a free one in each checkout. Sets `REDIS_PORT`.',
    "auto",
  ),
});

export const redis: Extra<v.InferOutput<typeof schema>> = {
  path: ["services", "redis"],
  description: "A Redis server at `$REDIS_URL`, with its data in `$PRJ_DATA_DIR/redis`.",
  schema,
  implies: ({ port }) => ({
    serviceGroups: {
      redis: {
        description: "Redis",
        services: {
          redis: {
            command: "start-redis",
            ports: portList("REDIS_PORT", port),
            // The port opens while it still loads its data, and it saves them before it ends.
            ready: { command: "[[ $(redis-cli ping) =~ PONG|NOAUTH ]]" },
            stop: { timeout: 60 },
          },
        },
      },
    },
  }),
  expand(options, context) {
    const origin = context.origin();
    const command = { origin, category: "databases", expose: true, standsAlone: true };
    return {
      packages: [context.package(options.package, "package")],
      env: [
        portStep("REDIS_PORT", options.port, context.origin("port")),
        {
          kind: "set",
          name: "REDIS_URL",
          value: [text("redis://127.0.0.1:"), { kind: "variable", name: "REDIS_PORT" }],
        },
      ],
      commands: [
        { ...command, name: "start-redis", help: "Start the Redis server", script: MAKE_DATA_FOLDER + start },
        { ...command, name: "redis-cli", help: "Talk to this checkout's Redis", script: client },
      ],
    };
  },
};
