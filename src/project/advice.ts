// Finds what is valid in a config but will not work as expected, such as a package that needs its setup hook.

import { optionsOf } from "../config/extra.ts";
import type { PackageRef } from "../config/model.ts";
import { python } from "../extras/languages/python.ts";
import type { Problem } from "../ui/errors.ts";
import { settingHelp } from "./numtide.ts";
import type { Project } from "./open.ts";

/** A kind of package that is found through a variable, which its setup hook sets. */
interface Need {
  variable: string;
  consequence: string;
  matches(name: string, all: readonly string[]): boolean;
}

function librariesOf(set: RegExp, interpreter: RegExp): Need["matches"] {
  // Without the interpreter beside it, such a package is most likely wanted for its programs.
  return (name, all) => set.test(name) && all.some((other) => interpreter.test(other));
}

const NEEDS: Need[] = [
  {
    variable: "PYTHONPATH",
    consequence: "Python cannot import it",
    matches: librariesOf(
      /^(python|pypy)\d*(Packages|\.pkgs)\.(?!(python|pip|black|flake8|isort|mypy|pylint|ruff|uv|virtualenv)$)/,
      /^(python|pypy)\d*(Full|Minimal|Packages\.python)?(@.*)?$/,
    ),
  },
  {
    variable: "PERL5LIB",
    consequence: "Perl cannot load it",
    matches: librariesOf(/^perl\d*(Packages|\.pkgs)\./, /^perl\d*(@.*)?$/),
  },
  {
    variable: "PKG_CONFIG_PATH",
    consequence: "it finds none of the project's libraries",
    matches: (name, all) => /^(pkg-?config|pkgconf)$/.test(name) && all.length > 1,
  },
];

/** [language.python] works through PYTHONPATH. Only a virtualenv's wheels can do without it. */
function replacedPythonPath({ config }: Project): Problem[] {
  const options = optionsOf(python, config);
  if (!options || (options.venv && options.libraries.length === 0)) return [];
  const step = config.env.findLast(({ name, kind }) => name === "PYTHONPATH" && kind === "set");
  if (step?.kind !== "set" || step.value.some((part) => "name" in part && part.name === "PYTHONPATH")) return [];
  const loss = options.libraries.length > 0 ? "Python cannot import `libraries`" : "wheels find no C libraries";
  return [
    {
      message: `this replaces the PYTHONPATH of [language.python], so ${loss}`,
      origin: step.origin,
      help: 'add to it instead, as in PYTHONPATH.prefix = "src"',
    },
  ];
}

function missingSetupHooks(project: Project): Problem[] {
  const { config, plan } = project;
  if (config.setupHooks) return [];
  const names = plan.packages.map(({ name }) => name);
  const isWritten = ({ name, origin }: PackageRef): boolean => !!origin?.text.includes(name);
  return NEEDS.flatMap(({ variable, consequence, matches }): Problem[] => {
    const ref = plan.packages.find((each) => isWritten(each) && matches(each.name, names));
    if (!ref || config.env.some(({ name }) => name === variable)) return [];
    return [
      {
        message: `\`${ref.name}\` needs a setup hook to set ${variable}; without that, ${consequence}`,
        origin: ref.origin,
        help: settingHelp(project, "devshell", "setup_hooks = true"),
      },
    ];
  });
}

/** Warnings that only `check` and `add` give. */
export function adviceFor(project: Project): Problem[] {
  return [...missingSetupHooks(project), ...replacedPythonPath(project)];
}
