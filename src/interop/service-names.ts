import { serviceExtras } from "../extras/services/index.ts";
import type { Part } from "./part.ts";

/** In [services], these names choose a ready-made service. */
const READY_MADE = serviceExtras.flatMap(({ path }) => path[1] ?? []);

/** The name for a service that has a command of its own. */
export function ownServiceName(written: string, part: Part): string {
  const plain = written.replace(/[^\w-]+/g, "-");
  const name = READY_MADE.includes(plain) ? `${plain}-server` : plain;
  if (name !== written) part.remarks.push(`the service \`${written}\` is called \`${name}\``);
  return name;
}
