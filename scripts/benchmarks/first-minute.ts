// What people wait for on a new machine, in CPU seconds, with the nixpkgs folder that DEVSHELL_TEST_NIXPKGS names behind
// the loopback GitHub. The cache hands out stand-ins, so the packages' own downloads do not count.
import { REAL_NIXPKGS, type Sandbox } from "../../test/harness/index.ts";
import { network } from "../../test/harness/network.ts";
import { table, verdict } from "../lib/measure.ts";

const NIX = ["nix", "--extra-experimental-features", "nix-command flakes"];
const NIX_SHELL = [...NIX, "shell", "--refresh", "github:NixOS/nixpkgs/nixpkgs-unstable#jq", "-c", "true"];

/** The user and system time of a command and all that it waits for. */
function cpuSeconds(box: Sandbox, argv: string[], cwd: string = "."): number {
  const result = Bun.spawnSync(argv, { cwd: box.path(cwd), env: box.env, stdin: "ignore" });
  if (!result.success) throw new Error(`${argv.join(" ")} failed:\n${result.stderr}`);
  return Number(result.resourceUsage.cpuTime.total) / 1e6;
}

function megabytes(box: Sandbox): number {
  const sizes = box.must(["du", "-smc", box.store, box.path("~/.cache")]);
  return Number(/(\d+)\s+total$/.exec(sizes)?.[1]);
}

function seconds(value: number): string {
  return `${value.toFixed(value < 1 ? 2 : 1)} s`;
}

function share(step: string, ours: number, nix: number, parts: number): string[] {
  const target = verdict(`1/${parts} of Nix`, ours <= nix / parts);
  return [step, seconds(ours), seconds(nix), `${target} (${(ours / nix).toFixed(2)})`];
}

export default async function firstMinute(box: Sandbox): Promise<void> {
  if (!REAL_NIXPKGS) return console.log("\nSkipped: DEVSHELL_TEST_NIXPKGS does not name a folder with nixpkgs.");
  const net = await network(box, { cache: true });
  const devshell = (cwd: string, ...args: string[]): number => cpuSeconds(box, ["devshell", ...args], cwd);
  const nextRevision = (): string => net.publishNixpkgs(REAL_NIXPKGS, { without: "CONTRIBUTING.md" });
  net.standIn({ files: { "^bash-interactive-[^-]+$": { "bin/bash": `-> ${Bun.which("bash")}` } } });
  const first = net.publishNixpkgs(REAL_NIXPKGS);

  box.write({ "tools/devshell.toml": "", "app/package.json": "{}" });
  const add = devshell("tools", "add", "jq");
  const pinned = JSON.stringify({ ...JSON.parse(box.read("tools/devshell.lock")), packages: undefined });
  devshell("app", "init");
  devshell("app", "run", "true");
  const second = nextRevision();
  const update = devshell("tools", "update");
  devshell("tools", "build");
  box.delete("tools");
  const beforeGc = megabytes(box);
  devshell(".", "gc");
  const freed = beforeGc - megabytes(box);

  net.newMachine();
  net.requests();
  const teammate = devshell("app", "run", "true");
  const usedGitHub = net.requests().some(({ url }) => url.includes("github"));
  const disk = megabytes(box);
  box.nixCalls();
  const lock = devshell("app", "lock");
  const lockCalls = box.nixCalls().length;

  net.newMachine();
  net.moveBranch("NixOS/nixpkgs", "nixpkgs-unstable", first);
  const nixFirst = cpuSeconds(box, NIX_SHELL);
  net.moveBranch("NixOS/nixpkgs", "nixpkgs-unstable", second);
  const nixFurther = cpuSeconds(box, NIX_SHELL);

  const fetched = Bun.spawnSync([...NIX, "flake", "prefetch", "--json", `github:NixOS/nixpkgs/${first}`], {
    env: box.env,
  });
  net.fillCache(JSON.parse(fetched.stdout.toString()).storePath);
  net.newMachine();
  box.write({ "devshell.toml": "", "devshell.lock": pinned });
  const addFromCache = devshell(".", "add", "jq");

  table(
    ["step", "devshell", "`nix shell`", "target"],
    [
      [
        `A teammate's first entry (${disk} MB of disk)`,
        seconds(teammate),
        seconds(nixFirst),
        verdict("no nixpkgs", !usedGitHub),
      ],
      share("The first `add` on a machine", add, nixFirst, 3),
      share("The same where a binary cache has nixpkgs", addFromCache, nixFirst, 5),
      share(`A further revision (\`gc\` frees ${freed} MB)`, update, nixFurther, 3),
      ["`lock` with nothing changed", seconds(lock), "", verdict("no evaluation", lockCalls === 0)],
    ],
  );
}
