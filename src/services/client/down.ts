import { sendSignal } from "../../host/process/table.ts";
import { isTargeted, type ServiceTarget } from "../../plan/service-names.ts";
import { UserError } from "../../ui/errors.ts";
import { inform } from "../../ui/output.ts";
import { isLive, isSameGroup, livingSupervisor } from "../records.ts";
import { Connection, HungSupervisorError } from "./connection.ts";
import { liveAmong, type ServiceView } from "./view.ts";

const EXIT_POLL = { ms: 10, times: 500 };

/** Its services become orphans, which the next supervisor stops in order. */
async function killHungSupervisor(home: string): Promise<void> {
  const supervisor = livingSupervisor(home);
  if (!supervisor)
    throw new UserError({
      message: "the supervisor of this project's services does not answer, and cannot be found",
      help: `kill the process \`devshell services supervise ${home}\`, and try again`,
    });
  inform("the supervisor does not answer, so it is killed, and all that it ran is stopped");
  sendSignal(supervisor.pid, "SIGKILL");
  for (let poll = 0; poll < EXIT_POLL.times && livingSupervisor(home); poll++) await Bun.sleep(EXIT_POLL.ms);
}

/** Stops the chosen targets after all that depends on them, and returns once they are gone. */
export async function down(choose: () => Promise<[ServiceView, ServiceTarget[]]>): Promise<void> {
  const [view, targets] = await choose().catch(async (error: unknown) => {
    if (!(error instanceof HungSupervisorError)) throw error;
    await killHungSupervisor(error.home);
    return choose();
  });
  const live = liveAmong(view, targets);
  if (live.length === 0) {
    const service = targets.length === 1 ? targets[0]?.service : undefined;
    return inform(service === undefined ? "nothing is running" : `\`${service}\` is not running`);
  }
  // Orphans get a new supervisor, so that nothing starts beside them while they stop.
  const connection = view.connection ?? (await Connection.open(view.home));
  const running = targets.filter((target) => live.some((record) => isTargeted([target], record)));
  const { stopped, records, problems } = await connection.ask({ kind: "stop", targets: running });
  const names = stopped.map((target) => {
    if (records.some((record) => isSameGroup(record, target) && isLive(record))) return target.service;
    return view.groups.find((group) => isSameGroup(group.target, target))?.name ?? target.group;
  });
  if (problems.length > 0) throw new UserError(problems);
  for (const name of new Set(names)) inform(`\`${name}\` has stopped`);
}
