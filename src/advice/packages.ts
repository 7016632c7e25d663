// Finds packages that are valid in a config, but will not work together.

import { PYTHON_LIBRARY, PYTHON_NAME } from "../extras/languages/python.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";

/** `312` for python312, python@3.12.1 and python312Packages.numpy. Empty for nixpkgs' default Python. */
function seriesOf(name: string): string {
  return /(?:^|#)[a-z]+@?(\d\.?\d+)/.exec(name)?.[1]?.replace(".", "") ?? "";
}

export function packageAdvice({ plan }: Project): Problem[] {
  const listed = plan.packages.filter((ref) => !ref.within);
  const interpreter = listed.find(({ name }) => PYTHON_NAME.test(name));
  const library =
    interpreter &&
    listed.find(({ name }) => PYTHON_LIBRARY.test(name) && seriesOf(name) !== seriesOf(interpreter.name));
  if (!library) return [];
  return [
    {
      message: `\`${library.name}\` may be built for another Python than \`${interpreter.name}\`, which then cannot import it`,
      origin: library.origin,
      help: `to get the matching one, write in [language.python]: package = "${interpreter.name}" and libraries = ["${library.name.replace(PYTHON_LIBRARY, "")}"]`,
    },
  ];
}
