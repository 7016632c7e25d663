import { resolve } from "node:path";
import { type Sandbox, SHELLS, type Shell } from "../../test/harness/index.ts";
import { writeHookProjects, writeLaunchers, writeNixDirenvProject } from "../lib/hook-projects.ts";
import { compareCommands, inTurns, ms, table, times, verdict } from "../lib/measure.ts";
import { writeUsualProjects } from "../lib/usual-project.ts";

type Tool = "devshell" | "mise" | "direnv";

const ROUNDS = 5;
/** Two times within this factor of each other can change places from one run to the next. */
const NOISE = 1.25;
const HOOK_COMMAND: Record<Tool, string> = { devshell: "devshell hook", mise: "mise activate", direnv: "direnv hook" };
const START: Record<Shell, string[]> = {
  bash: ["bash", "--norc", "-i"],
  zsh: ["zsh", "-f", "-i"],
  fish: ["fish", "--no-config", "-i"],
};

/** How many times faster than mise each case should be. `idle` and `visit` are ratios once reached, less the noise. */
const TARGETS: Record<Shell, { idle: number; visit: number; stack?: number }> = {
  bash: { idle: 15, visit: 5, stack: 3 },
  zsh: { idle: 24, visit: 7.5, stack: 3 },
  fish: { idle: 7.5, visit: 2.8 },
};
/** The prompt after an edit starts the binary, and may take this many times as long as mise's entry. */
const EDIT_LIMIT = 3;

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

const OUTSIDE = { body: "prompt", prompts: 1, inside: false };
const INSIDE = { ...OUTSIDE, inside: true };
const VISIT = { body: "cd FOLDER; prompt; cd ..; prompt", prompts: 2, inside: false };
const EDIT = { ...INSIDE, body: `echo 'env.EDITED = "NUMBER"' >devshell.local.toml; prompt` };

function hookLine(tool: Tool, shell: Shell): string {
  const hook = `${HOOK_COMMAND[tool]} ${shell}`;
  return shell === "fish" ? `${hook} | source` : `eval "$(${hook})"`;
}

/** Milliseconds for each prompt, from the clock before and after a long run of them in one shell. */
export function timePrompts(
  box: Sandbox,
  shell: Shell,
  tool: Tool,
  { folder, body, prompts, inside }: Scenario,
  repetitions: number,
): number {
  const lines = [
    hookLine(tool, shell),
    PROMPT[shell],
    `cd ${folder}; prompt; echo "$VAR5"; cd ..; prompt; echo "$VAR5"`,
    inside ? `cd ${folder}; prompt` : "",
    "date +%s%N",
    ...Array.from({ length: repetitions }, (_, index) =>
      body.replaceAll("FOLDER", folder).replaceAll("NUMBER", `${Date.now()}${index}`),
    ),
    "date +%s%N",
  ];
  const script = `${lines.join("\n")}\n`;
  box.write("../script", script);
  // Bash runs a file inside a function named main, and the hook does more after a cd in a function than at a prompt.
  const input = shell === "bash" ? ["-c", script] : [box.path("../script")];
  const { stdout, stderr } = box.run([...START[shell], ...input]);
  const [entered, left, started, ended] = stdout.split("\n");
  if (entered !== "value-0/more" || left !== "")
    throw new Error(`${tool} does not work in ${shell}:\n${stdout}${stderr}`);
  return Number(BigInt(ended ?? "") - BigInt(started ?? "")) / 1e6 / repetitions / prompts;
}

function inWords(own: number, peer: number): string {
  if (peer / own >= NOISE) return `${times(peer / own)} faster`;
  return own / peer >= NOISE ? `${times(own / peer)} slower` : "about the same";
}

function judge(own: number, peer: number, target?: number): string {
  return target ? verdict(`${target}× faster`, peer / own >= target) : "";
}

/** The rows for one shell. Each group of cases takes turns with the peers that it is compared with. */
function measureShell(box: Sandbox, shell: Shell, hasNixDirenv: boolean): string[][] {
  const timer = (tool: Tool, folder: string, scenario: Omit<Scenario, "folder">, count: number) => (): number =>
    timePrompts(box, shell, tool, { ...scenario, folder }, count);
  const contenders = (scenario: Omit<Scenario, "folder">, count: number): Record<Tool, () => number> => ({
    devshell: timer("devshell", "devshell", scenario, count),
    mise: timer("mise", "mise", scenario, 10),
    direnv: timer("direnv", "direnv", scenario, 10),
  });
  const outside = inTurns(ROUNDS, contenders(OUTSIDE, 500));
  const idle = inTurns(ROUNDS, { ...contenders(INSIDE, 500), large: timer("devshell", "devshell-large", INSIDE, 200) });
  const visit = inTurns(ROUNDS, {
    ...contenders(VISIT, 50),
    stack: timer("devshell", "devshell-stack", VISIT, 30),
    dotenv: timer("devshell", "devshell-dotenv", VISIT, 20),
    longDotenv: timer("devshell", "devshell-long-dotenv", VISIT, 2),
    step: timer("devshell", "devshell-code", VISIT, 10),
    shellHook: timer("devshell", "devshell-shell-hook", VISIT, 10),
    nixDirenv: hasNixDirenv ? timer("direnv", "nix-direnv", VISIT, 5) : () => Number.NaN,
    edit(): number {
      const time = timer("devshell", "devshell", EDIT, 5)();
      box.delete("devshell/devshell.local.toml");
      return time;
    },
  });
  const row = (name: string, own: number, peers: Record<Tool, number>, target?: number): string[] => [
    shell,
    name,
    ms(own),
    ms(peers.mise),
    ms(peers.direnv),
    inWords(own, peers.mise),
    judge(own, peers.mise, target),
  ];
  // Leaving costs the same as in the plain project, so all of the difference belongs to entering.
  const entry = (mean: number): number => 2 * mean - visit.devshell;
  const targets = TARGETS[shell];
  return [
    row("prompt outside a project", outside.devshell, outside, targets.idle),
    row("prompt inside, nothing changed", idle.devshell, idle, targets.idle),
    row("the same with a 200 KB lock and 50 Nix files", idle.large, idle),
    row("entering or leaving a plain project", visit.devshell, visit, targets.visit),
    row("the same with a virtualenv, PostgreSQL and a step", visit.stack, visit, targets.stack),
    row("entering with a dotenv file", entry(visit.dotenv), visit),
    row("the same with 1,000 lines", entry(visit.longDotenv), visit).with(5, ""),
    row("entering with a step and `$(…)`", entry(visit.step), visit),
    row("entering a flake's shell with a `shellHook`", entry(visit.shellHook), visit).with(
      4,
      hasNixDirenv ? `${ms(2 * visit.nixDirenv - visit.direnv)} with nix-direnv` : "",
    ),
    row("prompt after editing a variable", visit.edit, visit).with(
      6,
      verdict(`at most ${EDIT_LIMIT}× slower`, visit.edit <= EDIT_LIMIT * visit.mise),
    ),
  ];
}

/** What each hook's line adds to a shell that starts outside a project and shows its first prompt. */
function measureStart(box: Sandbox, shell: Shell): string[] {
  const start = (line: string): string[] => [...START[shell], "-c", `${line}\n${PROMPT[shell]}\nprompt; true`];
  const { bare, devshell, mise, direnv } = compareCommands(box, 21, {
    bare: start(""),
    devshell: start(hookLine("devshell", shell)),
    mise: start(hookLine("mise", shell)),
    direnv: start(hookLine("direnv", shell)),
  });
  const size = `${Math.round(Buffer.byteLength(box.must(["devshell", "hook", shell])) / 1000)} KB`;
  return [shell, ms(bare), ...[devshell, mise, direnv].map((time) => ms(time - bare)), size];
}

export default function hook(box: Sandbox): void {
  const direnvrc = process.env.BENCH_NIX_DIRENV;
  writeUsualProjects(box);
  writeHookProjects(box);
  if (direnvrc) writeNixDirenvProject(box, resolve(direnvrc));
  table(
    ["shell", "case", "devshell", "mise", "direnv", "beside mise", "target"],
    SHELLS.flatMap((shell) => measureShell(box, shell, !!direnvrc)),
  );
  if (!direnvrc) console.log("\nTo measure nix-direnv too, set BENCH_NIX_DIRENV to the path of its `direnvrc`.");

  table(
    ["start of a shell", "without a hook", "devshell adds", "mise adds", "direnv adds", "devshell's hook"],
    SHELLS.map((shell) => measureStart(box, shell)),
  );

  const { devshell, mise } = compareCommands(box, 31, writeLaunchers(box), "mise-tool");
  table(
    ["case", "launcher", "mise's shim", "beside mise"],
    [["starting a program", ms(devshell), ms(mise), inWords(devshell, mise)]],
  );
}
