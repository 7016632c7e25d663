// Random changes to a project, with the same work as a command and as a step. A run in a fresh copy is the judge.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { sample } from "../harness/any-text.ts";
import { SHELLS, sandbox } from "../harness/index.ts";
import { hooked } from "../hook/scenario.ts";

// `~/before` and `~/after` stand for what happens elsewhere while it runs. It writes in pieces, so that two runs mix.
const WORK = `echo >>~/runs
happen() { if mv ~/$1 ~/now 2>/dev/null; then source ~/now; fi; }
rm -rf out; mkdir -p out deps; touch deps/library
happen before
for file in src/* link; do echo "$file $(test -x $file && echo x)" >>out/all; cat $file >>out/all; done
happen after
echo "$FLAVOUR $KEY \${MINE-unset} $(clash)" >>out/facts`;

const KEYS = `inputs = ["src", "link"]\noutputs = ["out"]\ncreates = ["deps"]`;

function config(kind: string): string {
  const table = kind === "command" ? "[commands.work]\ncommand" : "[devshell.startup.work]\ntext";
  const settings = `motd = ""\npackages = ["clash-a"]\ndevshell.dotenv = [".env"]\nenv.FLAVOUR = "0"`;
  return `${settings}\n${table} = '''${WORK}'''\n${KEYS}\n`;
}

/** Lines of bash, in which $N is 0, 1 or 2. So few values make the project come back to earlier states. */
const CHANGES = {
  edit: "cp -p src/a ~/undo; echo $N >src/a",
  undo: "test ! -e ~/undo || cp -p ~/undo src/a",
  "edit and keep the time": "touch -r src/a ~/time; echo $N >src/a; touch -r ~/time src/a",
  unpack: "echo $N >src/b; touch -d 2020-01-01 src/b",
  "add or remove": "rm src/new$N 2>/dev/null || echo >src/new$N",
  chmod: "if test -x src/b; then chmod -x src/b; else chmod +x src/b; fi",
  relink: "ln -sf targets/$N link",
  "delete an output": "rm -rf out/all",
  "empty the outputs": "rm -rf out/*",
  "damage an output": "echo $N >out/facts",
  "add to the outputs": "echo >out/stray",
  "empty what it creates": "rm -rf deps/*",
  "make that again": "rm -rf deps; mkdir deps; touch deps/other",
  variable: `sed -i "s/^env.FLAVOUR.*/env.FLAVOUR = '$N é'/" devshell.toml`,
  dotenv: "echo KEY=secret-$N >.env",
  package: "sed -i 's/clash-a/clash-b/; t; s/clash-b/clash-a/' devshell.toml",
};
const HARMLESS = { touch: "touch src/a out/all targets/*", install: "touch deps/more$N", other: "echo $N >notes" };
/** Each comes with an edit, so that the work does start. */
const ACCIDENTS = {
  fail: "echo 'exit 1' >~/after",
  kill: "echo 'kill -9 $PPID $$' >~/after",
  "checkout meanwhile": "cp src/a ~/back; echo 'echo other >src/a' >~/before",
  "checkout and back meanwhile": `echo 'cp src/a ~/a; echo other >src/a' >~/before; echo 'cp ~/a src/a' >~/after`,
};
const ACTIONS = [...Object.keys({ ...CHANGES, ...HARMLESS, ...ACCIDENTS }), "caller's variable", "twice at once"];

const WAYS = ["command", "step", ...SHELLS];
const shuffled = sample(fc.shuffledSubarray(ACTIONS, { minLength: ACTIONS.length }), WAYS.length);
const values = sample(fc.array(fc.nat(2), { minLength: 60, maxLength: 60 }), WAYS.length);

test.each(WAYS)("after a skip, the outputs are those of a forced run: %s", async (way) => {
  const files = { "devshell.toml": config(way), ".env": "KEY=secret-0", "src/a": "0\n", "src/b": "0\n" };
  const box = sandbox(Object.fromEntries(Object.entries(files).map(([path, text]) => [`app/${path}`, text])));
  const inApp = (line: string, N = 0) => box.must(["bash", "-c", line], { cwd: "app", env: { N: String(N) } });
  inApp("mkdir targets; for n in 0 1 2; do echo $n >targets/$n; touch -r src/a targets/$n; done; ln -s targets/0 link");
  inApp("devshell allow --always; touch ~/runs");
  const argv = ["devshell", "run", way === "command" ? "work" : "true"];
  const terminal = SHELLS.includes(way) ? await hooked(box, way, { env: { LC_ALL: "C.UTF-8" } }) : undefined;
  const runs = () => box.read("~/runs").length;
  /** Tells whether the work ran. */
  const enter = async () => {
    const before = runs();
    if (terminal) for (const line of ["cd app", "cd .."]) await terminal.run(line);
    else box.run(argv, { cwd: "app" });
    return runs() > before;
  };
  const OUTPUTS = "tail -n +1 out/*; ls deps/library";
  const forced = () =>
    inApp(`mkdir -p ../copy; cd ../copy; rm -rf src out deps .data; cp -a ../app/{src,link,targets,.env,devshell.toml} .
      DEVSHELL_FORCE=1 ${argv.join(" ")}; ${OUTPUTS}`);

  await enter();
  const index = WAYS.indexOf(way);
  const history: string[] = [];
  for (const [at, action] of shuffled[index].entries()) {
    const value = values[index][at];
    history.push(`${action} ${value}`);
    if (action in ACCIDENTS) {
      inApp(`echo ${at} >>src/a; ${ACCIDENTS[action]}`);
      await enter();
      inApp("test ! -e ~/back || mv ~/back src/a");
    } else if (action === "twice at once") {
      inApp(`echo ${at} >>src/a; echo 'sleep 0.3' >~/after`);
      await Promise.all([1, 2].map(() => box.start(argv, { cwd: "app" }).done));
    } else if (action === "caller's variable") {
      box.env.MINE = `it's ${value}`;
      await terminal?.run(`export MINE="${box.env.MINE}"`);
    } else inApp(CHANGES[action] ?? HARMLESS[action], value);
    const ran = await enter();
    if (action in HARMLESS || action === "twice at once") expect([history, ran]).toEqual([history, false]);
    if (ran) expect([history, await enter()]).toEqual([history, false]);
    else expect([history, box.bash(OUTPUTS, { cwd: "app" }).stdout.trim()]).toEqual([history, forced()]);
  }
  expect(box.bash("grep -rl secret- app/.data ~/.cache/devshell/projects").stdout).toBe("");
});
