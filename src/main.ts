import { writeSync } from "node:fs";
import { VERSION } from "./version.ts";

writeSync(1, `devshell ${VERSION}\n`);
