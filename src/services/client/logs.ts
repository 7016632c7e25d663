import { constants } from "node:os";
import { defaultDataFolder } from "../../host/data-folder.ts";
import { statIfPresent } from "../../host/files.ts";
import { isTargeted, type ServiceTarget } from "../../plan/service-names.ts";
import { inform } from "../../ui/output.ts";
import { type LogOwner, logPath, readLogs } from "../log-file.ts";
import { targetOf } from "../records.ts";
import { Screen } from "./screen.ts";
import type { ServiceView } from "./view.ts";

/** A log may be older than all that is recorded of its service. */
function ownersIn({ records, services, target }: ServiceView["groups"][number], view: ServiceView): LogOwner[] {
  const { root = view.root, group } = target;
  const unrecorded = services
    .filter(({ name }) => !records.some(({ service }) => service === name))
    .map(({ name }) => ({ root, group, service: name, dataFolder: defaultDataFolder(root) }));
  return [...records, ...unrecorded.filter((owner) => statIfPresent(logPath(owner)))];
}

/** Prints the last `lines` of the services' logs, and with `follow` what comes until they stop. */
export async function showLogs(
  view: ServiceView,
  targets: ServiceTarget[],
  follow: boolean,
  lines?: number,
): Promise<void> {
  const owners = view.groups.flatMap((group) => ownersIn(group, view)).filter((owner) => isTargeted(targets, owner));
  if (owners.length === 0) return inform("there are no logs yet; `devshell services up` starts the services");
  const connection = follow ? view.connection : undefined;
  const screen = new Screen(owners.map(targetOf), connection?.socket, () =>
    process.exit(128 + constants.signals.SIGPIPE),
  );
  if (connection) {
    connection.onOutput = (message) => screen.show(message);
    await connection.ask({ kind: "follow", targets, lines }).finally(() => screen.flush());
  } else for (const message of readLogs(owners, lines)) screen.show(message);
  await screen.flush();
}
