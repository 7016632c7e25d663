// Stops the processes that a killed supervisor left running.

import { OWN_FOLDER } from "../../environment/command-files.ts";
import { findHostProgram, type Variables } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { dropClaim } from "../claims.ts";
import { Family } from "../family.ts";
import { groupFolder, type ServiceRecord } from "../records.ts";
import type { Launch } from "./child.ts";
import { Output } from "./output.ts";
import { stopService } from "./stop.ts";
import { ChangeNotifier } from "./waiting.ts";

/** The environment that the service was started in, or as near to that as the cache still allows. */
function shellOf({ environment, root, bash, variablesFile }: ServiceRecord): Pick<Launch, "shell" | "ownVariables"> {
  const entrypoint = `${environment}/entrypoint`;
  if (!statIfPresent(entrypoint))
    return { shell: ["/usr/bin/env", `PRJ_ROOT=${root}`, findHostProgram("bash") ?? bash] };
  const ownVariables = variablesFile && `${environment}/${OWN_FOLDER}/${variablesFile}`;
  return { shell: [entrypoint, "--prj-root", root, "--skip-steps", "--", bash], ownVariables };
}

/** Stops it as its own record says. Returns false where something survived. */
export async function stopOrphan(record: ServiceRecord): Promise<boolean> {
  const output = new Output(record);
  const launch: Launch = {
    ...shellOf(record),
    setup: record.setup,
    variables: process.env as Variables,
    repairs: "",
    family: new Family(record.mark, record.processes),
    take: (bytes) => output.take(bytes),
  };
  const note = (text: string): void => output.note(text);
  const isGone = await stopService(record.stop, { launch, changes: new ChangeNotifier(), note, isUrgent: () => false });
  output.finishLine();
  note("stopped after its supervisor had gone");
  output.close();
  dropClaim(groupFolder(record));
  return isGone;
}
