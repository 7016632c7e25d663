// Nix's own `--offline` still downloads whatever it has no copy of, so devshell closes each way out.
import type { Variables } from "../../host/environment.ts";
import type { OwnProblem } from "./errors.ts";

const A_CENTURY_IN_SECONDS = "3153600000";
/** curl knows no such kind of proxy, and fails before it opens a connection. */
const NO_PROXY_AT_ALL = "offline://offline";

export const OFFLINE_SETTINGS: Record<string, string> = {
  substitute: "false",
  "tarball-ttl": A_CENTURY_IN_SECONDS,
};

export const OFFLINE_VARIABLES: Variables = {
  ...Object.fromEntries(
    ["http_proxy", "https_proxy", "ftp_proxy", "all_proxy"].flatMap((name) => [
      [name, NO_PROXY_AT_ALL],
      [name.toUpperCase(), NO_PROXY_AT_ALL],
    ]),
  ),
  no_proxy: "",
  NO_PROXY: "",
  GIT_ALLOW_PROTOCOL: "file",
};

export function offlineProblem(missing: string): OwnProblem {
  return {
    message: `${missing} is not on this machine, and --offline forbids downloading it`,
    help: "run the command once without --offline",
    ofNetwork: true,
  };
}
