import { usualBuildOf } from "../../interop/versions.ts";
import type { Problem } from "../../ui/errors.ts";
import { type Choice, splitName } from "./substitutes.ts";

/** Names all that differs from what `file` asks for. */
export function substituteWarnings(file: string, choices: readonly (readonly [string, Choice])[]): Problem[] {
  const missing = choices.filter(([, { name }]) => !name);
  const released = choices.filter(([, { isRelease }]) => isRelease).map(([name]) => name.replace(/^repo:/, ""));
  const moved = choices.filter(([, { otherVersion }]) => otherVersion);
  const obstacles = (list: typeof choices): Problem[] => list.flatMap(([, { obstacle }]) => obstacle ?? []);
  const distinct = (lines: (string | undefined)[]): string => [...new Set(lines)].filter(Boolean).join("\n");
  const lines = moved.map(([written, { name = "", otherVersion }]) => {
    const { base } = splitName(written);
    const build = usualBuildOf(base) === base || name.startsWith(base) ? "" : `${usualBuildOf(base)} `;
    return `- ${written.replace(/^repo:/, "")}: taking ${build}${otherVersion}`;
  });
  const versions: Problem = {
    message: `${file} asks for versions that cannot be had:`,
    detail: distinct([...lines, ...obstacles(moved).map(({ message }) => message)]),
    help: distinct([...obstacles(moved).map(({ help }) => help), "`devshell reload` tries again"]),
  };
  return [
    ...missing.map(
      ([name, { obstacle, mayPass }]): Problem => ({
        code: "direnv-gives-more",
        message: `\`${name.replace(/^repo:/, "")}\` of ${file} is left out: ${obstacle?.message ?? "nixpkgs does not have it"}`,
        detail: obstacle?.detail,
        help: distinct([
          obstacle?.help ?? "a copy on your own PATH still works, and `devshell search` may find it under another name",
          mayPass ? "`devshell reload` tries again" : undefined,
        ]),
      }),
    ),
    ...choices
      .filter(([, { isInsecure }]) => isInsecure)
      .map(([written, { name = written }]) => ({
        message: `\`${name}\` is taken for ${file}, although nixpkgs marks that version as insecure`,
        help: "it gets no more security fixes, so move to a newer one when you can",
      })),
    ...(released.length > 0
      ? [
          {
            message: `these tools of ${file} come from their makers' releases, not from nixpkgs: ${released.join(", ")}`,
          },
        ]
      : []),
    ...(moved.length > 0 ? [versions] : []),
  ];
}
