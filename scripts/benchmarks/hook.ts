import { type Sandbox, SHELLS, type Shell } from "../../test/harness/index.ts";
import { inTurns, ms, table, times, verdict } from "../lib/measure.ts";
import { writeUsualProjects } from "../lib/usual-project.ts";

type Tool = "devshell" | "mise" | "direnv";

const ROUNDS = 5;
const HOOK_COMMAND: Record<Tool, string> = { devshell: "devshell hook", mise: "mise activate", direnv: "direnv hook" };
const START: Record<Shell, string[]> = {
  bash: ["bash", "--norc", "-i"],
  zsh: ["zsh", "-f", "-i"],
  fish: ["fish", "--no-config", "-i"],
};

/** Runs what the shell runs before it draws a prompt. */
const PROMPT: Record<Shell, string> = {
  bash: 'prompt() { for hook in "${PROMPT_COMMAND[@]}"; do eval "$hook"; done; }',
  zsh: "prompt() { for hook in $precmd_functions; do $hook; done }",
  fish: "function prompt; emit fish_prompt; end",
};

interface Scenario {
  folder: string;
  /** One repetition; it must end inside the project if it starts there. */
  body: string;
  prompts: number;
  inside: boolean;
}

/** Milliseconds for each prompt, from the clock before and after a long run of them in one shell. */
export function timePrompts(
  box: Sandbox,
  shell: Shell,
  tool: Tool,
  { folder, body, prompts, inside }: Scenario,
  repetitions: number,
): number {
  const hook = `${HOOK_COMMAND[tool]} ${shell}`;
  const lines = [
    shell === "fish" ? `${hook} | source` : `eval "$(${hook})"`,
    PROMPT[shell],
    `cd ${folder}; prompt; echo "$VAR5"; cd ..; prompt; echo "$VAR5"`,
    inside ? `cd ${folder}; prompt` : "",
    "date +%s%N",
    ...Array.from({ length: repetitions }, (_, index) =>
      body.replaceAll("FOLDER", folder).replaceAll("NUMBER", `${Date.now()}${index}`),
    ),
    "date +%s%N",
  ];
  box.write("../script", `${lines.join("\n")}\n`);
  const { stdout, stderr } = box.run([...START[shell], box.path("../script")]);
  const [entered, left, started, ended] = stdout.split("\n");
  if (entered !== "value-0/more" || left !== "")
    throw new Error(`${tool} does not work in ${shell}:\n${stdout}${stderr}`);
  return Number(BigInt(ended ?? "") - BigInt(started ?? "")) / 1e6 / repetitions / prompts;
}

export default function hook(box: Sandbox): void {
  writeUsualProjects(box);
  const rows = SHELLS.flatMap((shell) => {
    const compare = (scenario: Omit<Scenario, "folder">, repetitions: number): Record<Tool, number> => {
      const measure = (tool: Tool, count: number) => (): number =>
        timePrompts(box, shell, tool, { ...scenario, folder: tool }, count);
      return inTurns(ROUNDS, {
        devshell: measure("devshell", repetitions),
        mise: measure("mise", 10),
        direnv: measure("direnv", 10),
      });
    };
    const alone = (scenario: Scenario): number =>
      inTurns(ROUNDS, { own: () => timePrompts(box, shell, "devshell", scenario, 10) }).own;
    const visit = { body: "cd FOLDER; prompt; cd ..; prompt", prompts: 2, inside: false };
    const idle = (inside: boolean): Record<Tool, number> => compare({ body: "prompt", prompts: 1, inside }, 500);
    const [outside, inside, entry] = [idle(false), idle(true), compare(visit, 50)];
    const code = alone({ ...visit, folder: "devshell-code" });
    const edit = alone({
      folder: "devshell",
      body: `echo 'env.EDITED = "NUMBER"' >devshell.local.toml; prompt`,
      prompts: 1,
      inside: true,
    });
    box.delete("devshell/devshell.local.toml");
    const idleRow = (name: string, { devshell, mise, direnv }: Record<Tool, number>): string[] => {
      const ratio = Math.min(mise, direnv) / devshell;
      return [shell, name, ms(devshell), ms(mise), ms(direnv), `${times(ratio)} faster`, verdict("30×", ratio >= 30)];
    };
    // Leaving costs the same with or without code, so all of the difference belongs to entering.
    const codeEntry = 2 * code - entry.devshell;
    return [
      idleRow("prompt outside a project", outside),
      idleRow("prompt inside, nothing changed", inside),
      [
        shell,
        "entering or leaving",
        ms(entry.devshell),
        ms(entry.mise),
        ms(entry.direnv),
        `${times(entry.mise / entry.devshell)} faster`,
        verdict("10×", entry.mise / entry.devshell >= 10),
      ],
      [
        shell,
        "entering with `$(…)` and a step",
        ms(codeEntry),
        "",
        "",
        `${times(codeEntry / entry.mise)} mise's`,
        verdict("1×", codeEntry <= entry.mise),
      ],
      [
        shell,
        "prompt after editing a variable",
        ms(edit),
        "",
        "",
        `${times(edit / entry.mise)} mise's`,
        verdict("3×", edit <= 3 * entry.mise),
      ],
    ];
  });
  table(["shell", "case", "devshell", "mise", "direnv", "ratio", "target"], rows);
}
