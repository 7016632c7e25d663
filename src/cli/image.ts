import { dirname, resolve } from "node:path";
import { statIfPresent } from "../host/files.ts";
import { WORKSPACE } from "../image/image-plan.ts";
import { writeImage } from "../image/write-image.ts";
import { selectProject } from "../project/selection.ts";
import { quote } from "../shell/quote.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "The archive is for Docker, Podman, dev containers and CI, and writing it needs none of them.\nIt holds no file of the project, no dotenv value and no secret.",
  example: "devshell image --output dev.tar\ndevshell --use ci image --output ci.tar",
  flags: [{ name: "output", short: "o", values: ["FILE"], description: "the OCI archive to write" }],
  async run({ options, values }) {
    const given = values("output").at(-1);
    if (!given) throw usageError("`devshell image` needs --output FILE", "example: devshell image --output dev.tar");
    const output = resolve(given);
    const existing = statIfPresent(output);
    if ((existing && !existing.isFile()) || !statIfPresent(dirname(output))?.isDirectory())
      throw usageError(`--output names ${given}, where no file can be written`, "name a file in a folder that exists");
    const { name, mount } = await writeImage(selectProject(options), output);
    const commands = `docker load -i ${quote(given)}\n  docker run -it -v ${quote(mount)}:${WORKSPACE} ${name}`;
    inform(escapeControls(`wrote ${given}. To try it:\n  ${commands}`));
  },
};
