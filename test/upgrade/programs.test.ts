// Open shells and generated scripts are programs of their release. They stop with the step to take, and never half work.
import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { afterEachRelease, upgrade } from "./releases.ts";

const CONFIG = `packages = ["hello"]\nmotd = ""\nenv = { MINE = "project", PATH.prefix = "bin" }\n`;

afterEachRelease((release) => {
  test.each([...SHELLS])("an open %s gets one notice, keeps its project, and leaves it cleanly", async (shell) => {
    const box = release.installIn(sandbox({ "app/devshell.toml": CONFIG, "other/devshell.toml": CONFIG }));
    for (const cwd of ["app", "other"]) box.must(["devshell", "allow"], { cwd });
    const t = await box.terminal(shell, { rc: HOOK[shell], env: { MINE: "user" } });
    const variables = () => t.run("env | grep -Eiv '^(_|OLDPWD)' | sort");
    const outside = await variables();
    for (const line of ["cd other", "cd ../app"]) await t.run(line);

    upgrade(box);
    expect(await t.run("true")).toMatch(/^devshell: .*open a new terminal.*$/);
    expect(await t.run("hello; echo $MINE; devshell --quiet run printenv MINE")).toBe(
      "Hello, world!\nproject\nproject",
    );
    expect(await t.run("devshell status")).toMatch(/stale: +yes: .*open a new terminal/);
    expect([await t.run("cd ../other"), await t.run("cd ..")]).toEqual(["", ""]);
    expect(await variables()).toBe(outside);
  });

  test("an entrypoint that needs the binary stops, and does not run without its dotenv variables", () => {
    const box = release.installIn(sandbox({ "devshell.toml": `devshell.dotenv = [".env"]`, ".env": "TOKEN=set" }));
    const argv = [`${box.must(["devshell", "build"])}/entrypoint`, "sh", "-c", "echo ran $TOKEN"];
    expect(box.must(argv)).toBe("ran set");

    upgrade(box);
    expect(box.run(argv)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("`devshell build`") });
  });

  test("a group's commands stop with the step to take", () => {
    const box = release.installIn(sandbox({ "devshell.toml": `serviceGroups.app.services.a.command = "true"` }));
    const entrypoint = `${box.must(["devshell", "build"])}/entrypoint`;

    upgrade(box);
    for (const command of ["app:start", "app:stop"])
      expect(box.run([entrypoint, command])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("new terminal"),
      });
  });

  test("a new shell inside an old one's project says that it cannot take all of it back", async () => {
    const box = release.installIn(sandbox({ "devshell.toml": CONFIG }));
    box.must(["devshell", "allow"]);
    const t = await box.terminal("bash", { rc: HOOK.bash });

    upgrade(box);
    expect(await t.run("exec bash")).toContain("another release had entered; open a new terminal");
    expect(await t.run("hello")).toBe("Hello, world!");
  });
});

afterEachRelease(
  (release) => {
    test("a launcher fails once, by which it is replaced", () => {
      const box = release.installIn(sandbox({ "devshell.toml": CONFIG }));
      box.must(["devshell", "allow"]);
      const hello = `${box.must(["devshell", "bin"])}/hello`;

      upgrade(box);
      expect(box.run([hello])).toMatchObject({
        code: 1,
        stdout: "",
        stderr: expect.stringContaining("start the program again"),
      });
      expect(box.must([hello])).toBe("Hello, world!");
    });
  },
  ["18a0ed4"],
);

test("a launcher of another build is renewed, and goes on with its arguments and input", () => {
  const box = sandbox({ "devshell.toml": `[[commands]]\nname = "show"\ncommand = 'echo "$1"; cat'` });
  box.must(["devshell", "allow"]);
  const bin = box.must(["devshell", "bin"]);
  // The names of the cached scripts hold the build's id.
  const id = box.must(["sh", "-c", 'find ~/.cache/devshell -name "hook-*.launcher"']).match(/hook-(\w+)-/)[1];
  box.must(["sed", "-i", `s/${id}/another/g`, `${bin}/.launch.bash`]);
  expect(box.run([`${bin}/show`, "a  b"], { stdin: "input" })).toEqual({ stdout: "a  b\ninput", stderr: "", code: 0 });
  expect(box.read(`${bin}/.launch.bash`)).toContain(id);
});
