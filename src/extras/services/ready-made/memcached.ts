import { option } from "../../../config/schema/shapes.ts";
import { portSchema, readyMade, variable } from "./define.ts";

// Few clients can send memcached a password, so by default it is private through its socket.
export const memcached = readyMade({
  name: "memcached",
  title: "memcached",
  description: "A memcached server at `$MEMCACHED_URL`, on a Unix socket.",
  package: ["memcached", "memcached"],
  options: {
    port: option(
      portSchema,
      'A port or "auto", in place of the socket. Clients must then log in. Sets `MEMCACHED_PORT`.',
    ),
  },
  ports: { port: "MEMCACHED_PORT" },
  variables: ({ port }, { passwordInUrl, socketFolder }) =>
    port
      ? { MEMCACHED_URL: ["memcached://memcached:", passwordInUrl, "@127.0.0.1:", variable("MEMCACHED_PORT")] }
      : {
          MEMCACHED_SOCKET: [socketFolder, "/socket"],
          MEMCACHE_SERVERS: [variable("MEMCACHED_SOCKET")],
          MEMCACHED_URL: ["unix:", variable("MEMCACHED_SOCKET")],
        },
  scripts: ({ port }) => {
    // Without a user it refuses to run as root.
    const server = 'exec "$bin/memcached" --user root';
    return port
      ? {
          start: `echo "memcached:$password" >"$data/login"
            ${server} --listen 127.0.0.1 --port "$MEMCACHED_PORT" --auth-file "$data/login" "$@"`,
          ready: ': <"/dev/tcp/127.0.0.1/$MEMCACHED_PORT"',
        }
      : {
          common: "socket=${MEMCACHED_SOCKET%/*}",
          start: `rm -f "$MEMCACHED_SOCKET"
            ${server} --unix-socket "$MEMCACHED_SOCKET" --unix-mask 600 "$@"`,
          ready: "[[ -S $MEMCACHED_SOCKET ]]",
        };
  },
  service: ({ port }) => ({ url: port ? "memcached://127.0.0.1:$MEMCACHED_PORT" : "$MEMCACHED_URL" }),
});
