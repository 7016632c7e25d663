import { expect, test } from "bun:test";
import { readlinkSync, symlinkSync } from "node:fs";
import { COMMIT, commit, git, hooks, install, jobs, repository, said, stage } from "../git-hooks/repository.ts";
import { afterEachRelease, upgrade } from "./releases.ts";

const OWN = "#!/bin/sh\necho theirs\n";

afterEachRelease((release) => {
  test.each([
    [["allow"], "git.hooks.enable = true\n"],
    [["hooks", "install"], ""],
  ])("an old shim stops git until `devshell %j` replaces it", (command, enable) => {
    const box = release.installIn(repository({ "devshell.toml": enable + hooks({ "pre-commit": "echo ours" }) }));
    box.write(".git/hooks/pre-commit", OWN);
    box.must(["devshell", ...command]);
    const env = JSON.parse(box.must(["devshell", "run", "node", "-p", "JSON.stringify(process.env)"]));

    upgrade(box);
    const stopped = { code: 1, stderr: expect.stringMatching(/another release.*\n.*`devshell hooks install`/) };
    for (const options of [{}, { env }]) expect(commit(box, options)).toMatchObject(stopped);
    box.must(["devshell", ...command]);
    for (const options of [{}, { env }]) expect(commit(box, options)).toEqual(said("theirs\nours\n"));
    box.must(["devshell", "hooks", "uninstall"]);
    expect(box.read(".git/hooks/pre-commit")).toBe(OWN);
  });
});

afterEachRelease(
  (release) => {
    test.each([[["devshell", "hooks", "restore"]], [["devshell", "run", "true"]], [COMMIT]])(
      "%j gives back the changes that a killed hook had put aside",
      (argv) => {
        // As a power cut would leave it: the job copies the repository while the changes are put aside.
        const job = `{ command = '[ -e ../copy ] || { cp -a . ../copy; false; }', pass_files = false }`;
        const files = { merges: "1\n2\n3\n", clashes: "old\n", "gone/deep/file": "old\n", link: "old\n" };
        const box = release.installIn(repository({ "devshell.toml": jobs({ job }), ...files }));
        install(box);
        stage(box, { plain: "staged\n" });
        box.write({ plain: "mine\n", merges: "1\n2\n3\nmine\n", clashes: "mine\n" });
        for (const name of ["gone", "link"]) box.delete(name);
        symlinkSync("plain", box.path("link"));
        commit(box);
        box.must(["bash", "-c", "rm -rf .git link && cp -a ../copy/. ."]);
        expect(box.read("plain")).toBe("staged\n");
        box.write({ merges: "since\n1\n2\n3\n", clashes: "since\n" });

        upgrade(box);
        install(box);
        expect(box.devshell("status").stderr).toContain("devshell hooks restore");
        expect(box.run(argv)).toMatchObject({ code: 0, stderr: expect.stringContaining("they are back") });
        expect(["plain", "merges", "clashes"].map((name) => box.read(name))).toEqual([
          "mine\n",
          "since\n1\n2\n3\nmine\n",
          "since\n",
        ]);
        expect([box.exists("gone"), readlinkSync(box.path("link")), git(box, "show", ":plain")]).toEqual([
          false,
          "plain",
          "staged",
        ]);
        expect(box.bash("cat .git/devshell-saved/*/clashes").stdout).toBe("mine\n");
      },
    );
  },
  ["18a0ed4"],
);
