import { option } from "../../../config/schema/shapes.ts";
import { bashWord, helper, passwordOption, portSchema, readyMade, variable } from "./define.ts";

/** redis-cli reads no variable for its port. Another server must not be sent our password. */
const CLIENT = `is_ours=1
for word; do case $word in -h | -p | -s | -u) is_ours= ;; esac; done
[[ ! $is_ours ]] || set -- -p "$REDIS_PORT" "$@"
[[ " $* " != *" -p $REDIS_PORT "* ]] || export REDISCLI_AUTH=\${REDISCLI_AUTH:-$REDIS_PASSWORD}
exec redis-cli "$@"`;

export const redis = readyMade({
  name: "redis",
  title: "Redis",
  description: "A Redis server at `$REDIS_URL`, with its data in `$PRJ_DATA_DIR/redis`.",
  package: ["redis", "redis-server"],
  options: {
    port: option(portSchema, 'Its port, or "auto" for a free one in each checkout. Sets `REDIS_PORT`.', "auto"),
    password: passwordOption,
  },
  ports: { port: "REDIS_PORT" },
  variables: (_, { password, passwordInUrl }) => ({
    REDIS_PASSWORD: [password],
    REDIS_URL: ["redis://default:", passwordInUrl, "@127.0.0.1:", variable("REDIS_PORT")],
  }),
  scripts: (_, password) => ({
    start: `printf '%s\\n' ${bashWord(`requirepass ${JSON.stringify(password)}`)} >"$data/password.conf"
      settings=(--include "$data/password.conf" --bind 127.0.0.1 --port "$REDIS_PORT" --dir "$data" --daemonize no)
      # Where its last save fails, as after \`git clean\`, it would keep its port. Redis 6 lacks the setting.
      [[ $("$bin/redis-server" --version) == *" v="[1-6].* ]] || settings+=(--shutdown-on-sigterm force)
      # A config file has to be the first argument.
      if [[ $# != 0 && $1 != -* ]]; then settings=("$1" "\${settings[@]}"); shift; fi
      exec "$bin/redis-server" "\${settings[@]}" "$@"`,
    // The port opens while it still loads its data.
    ready: `[[ $(REDISCLI_AUTH=${bashWord(password)} "$bin/redis-cli" -p "$REDIS_PORT" ping) =~ PONG|NOAUTH ]]`,
  }),
  // It saves its data before it ends.
  service: () => ({ url: "redis://127.0.0.1:$REDIS_PORT", stop: { timeout: 60 } }),
  adds: (_, __, context) => ({ commands: [helper("redis-cli", "Talk to this checkout's Redis", CLIENT, context)] }),
});
