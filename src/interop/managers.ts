// The tools that manage a project's environment, each with its reader.

import {
  DEVBOX_FILES,
  FLOX_FILE,
  MISE_FILES,
  MISE_PERSONAL_FILES,
  MISERC_FILES,
  TOOL_VERSIONS_FILE,
} from "../config/tool-files.ts";
import { fromDevbox } from "./devbox/read.ts";
import { fromFlox } from "./flox/read.ts";
import type { ProjectFolder } from "./folder.ts";
import { fromMise } from "./mise/read.ts";
import { fromToolVersions } from "./mise/tools.ts";
import type { Part } from "./part.ts";

export interface Manager {
  files: readonly string[];
  /** The file that the hook watches for, where the project has none of them yet. */
  usualFile: string;
  /** Matches a command of an .envrc that only loads this tool's environment. Quotes are left out. */
  loader: RegExp;
  /** Without `withPersonal`, files that stay out of git are only named. */
  read(folder: ProjectFolder, withPersonal?: boolean): Part | undefined;
}

const MISE_LOADER =
  /^(use[ _](mise|rtx)|direnv_load (mise|rtx) direnv exec|eval \$\((mise|rtx) (hook-env|env|activate bash|direnv( activate)?)( (-s|--shell)[ =]bash)?\))$/;

/** Where two of them name a tool, the earlier one counts. */
export const MANAGERS: readonly Manager[] = [
  {
    files: [...MISE_FILES, ...MISE_PERSONAL_FILES, ...MISERC_FILES],
    usualFile: "mise.toml",
    loader: MISE_LOADER,
    read: fromMise,
  },
  {
    files: DEVBOX_FILES,
    usualFile: "devbox.json",
    loader:
      /^(use[ _]devbox|eval \$\(devbox (generate direnv --print-envrc|shellenv( --(init-hook|install|no-refresh-alias|omit-nix-env(=\w+)?))*)\))$/,
    read: fromDevbox,
  },
  { files: [FLOX_FILE], usualFile: FLOX_FILE, loader: /^(use[ _]flox|eval \$\(flox activate\))$/, read: fromFlox },
  {
    files: [TOOL_VERSIONS_FILE],
    usualFile: TOOL_VERSIONS_FILE,
    loader: new RegExp(`^use[ _]asdf$|${MISE_LOADER.source}`),
    read: fromToolVersions,
  },
];
