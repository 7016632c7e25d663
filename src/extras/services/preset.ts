// What the ready-made services have in common.
import * as v from "valibot";
import { type EnvStep, text } from "../../config/model.ts";
import { byShape } from "../../config/schema/shapes.ts";
import type { Origin } from "../../ui/errors.ts";
import { portNumber } from "./group-schema.ts";
import { freePortStep } from "./ports.ts";

const PORT_OR_AUTO = 'a port number, or "auto"';

export const presetPort = byShape(PORT_OR_AUTO, { number: portNumber, text: v.picklist(["auto"], PORT_OR_AUTO) });

type Port = v.InferOutput<typeof presetPort>;

export function portStep(variable: string, port: Port, origin: Origin): EnvStep {
  return port === "auto"
    ? freePortStep(variable, origin)
    : { kind: "set", name: variable, origin, value: [text(String(port))] };
}

/** The service's `ports`. */
export function portList(variable: string, port: Port | undefined): (string | number)[] {
  return port === undefined ? [] : [port === "auto" ? variable : port];
}

/** Bash that does what `makeDataFolder` does, for a server that is started by hand after the folder was deleted. */
export const MAKE_DATA_FOLDER: string = `make_data_folder() {
  [[ $1 == "$PRJ_ROOT"/.data/* && ! -e $PRJ_ROOT/.data/.gitignore ]] || return 0
  mkdir -p "$PRJ_ROOT/.data" && echo '*' >"$PRJ_ROOT/.data/.gitignore"
}
`;
