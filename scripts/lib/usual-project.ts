import { symlinkSync } from "node:fs";
import type { Sandbox } from "../../test/harness/index.ts";

const TEN = Array.from({ length: 10 }, (_, index) => index);

/** Ten variables: five of plain text, and five that read others. */
const VARIABLES = TEN.map((n): [name: string, word: string] => [
  `VAR${n}`,
  n < 5 ? `value-${n}` : n < 8 ? `$VAR${n - 5}/more` : `\${UNSET${n}:-fallback}`,
]);

function devshellConfig(url: string, more: string): string {
  const variables = VARIABLES.map(([name, word]) => `${name}${word.includes("$") ? ".eval" : ""} = "${word}"`);
  const packages = JSON.stringify(TEN.map((n) => `tool${n}`));
  return [
    `imports = ["commands.toml"]`,
    `devshell.packages = ${packages}`,
    `nixpkgs.url = "${url}"`,
    more,
    "[env]",
    ...variables,
    "",
  ].join("\n");
}

/**
 * The same project for each tool, allowed and built: 10 packages, 10 variables, 10 commands, one import and a lock.
 * `devshell-code` also has a `$(…)` and a startup step, and `devshell-stack` a virtualenv, PostgreSQL and a step with
 * inputs. The peers get the packages' folders, and so do no Nix work.
 */
export function writeUsualProjects(box: Sandbox): void {
  const { url } = box.pkgsRepo("../pkgs");
  delete box.env.DEVSHELL_NIXPKGS;
  const commands = TEN.map(
    (n) => `[[commands]]\nname = "task${n}"\nhelp = "does task ${n}"\ncommand = "echo ${n}"\n`,
  ).join("");
  const code = `devshell.startup.setup.text = "export STARTED=1"\nenvs.FROM_BASH.eval = "$(echo hi)"`;
  const stack = `language.python = { package = "python313", venv = true }\nservices.postgres = {}
devshell.startup.install = { text = "cp commands.toml installed", inputs = ["commands.toml"], outputs = ["installed"] }`;
  for (const [cwd, more] of [
    ["devshell", ""],
    ["devshell-code", code],
    ["devshell-stack", stack],
  ] as const) {
    box.write({ [`${cwd}/devshell.toml`]: devshellConfig(url, more), [`${cwd}/commands.toml`]: commands });
    for (const args of [["lock"], ["allow", "--always"], ["run", "true"]]) box.must(["devshell", ...args], { cwd });
  }
  const folders = TEN.map((n) => box.must(["sh", "-c", `echo "$0"/*-tool${n}-1.0/bin`, box.store]));
  const forMise = (word: string): string =>
    word.replace(/\$\{(\w+):-(\w+)\}/, "{{ get_env(name='$1', default='$2') }}").replace(/\$(\w+)/, "{{ env.$1 }}");
  box.write({
    "direnv/.envrc": [
      `export PATH="${folders.join(":")}:$PATH"`,
      ...VARIABLES.map(([name, word]) => `export ${name}="${word}"`),
    ].join("\n"),
    "mise/mise.toml": [
      "[env]",
      `_.path = ${JSON.stringify(folders)}`,
      ...VARIABLES.map(([name, word]) => `${name} = "${forMise(word)}"`),
      ...TEN.map((n) => `[tasks.task${n}]\nrun = "echo ${n}"`),
    ].join("\n"),
  });
  symlinkSync(process.env.BENCH_MISE ?? "", `${box.bin}/mise`);
  Object.assign(box.env, { MISE_OFFLINE: "1", MISE_DISABLE_UPDATE_WARNING: "1" });
  box.must(["mise", "trust"], { cwd: "mise" });
  box.must(["direnv", "allow"], { cwd: "direnv" });
}
