import { expect, test } from "bun:test";
import { FileWatcher } from "../../src/jobs/watcher.ts";
import { sandbox } from "../harness/index.ts";
import { eventually } from "../services/fixture.ts";

test("a watcher hears of every way in which matching files change", async () => {
  const box = sandbox({ "src/a.ts": "1", "conf/one": "1", "conf/two": "2", "lib/x.ts": "1" });
  box.must(["sh", "-c", "ln -s conf/one config; ln -s ../lib src/shared"]);
  let changes = 0;
  const watcher = new FileWatcher(
    [{ root: box.project, patterns: ["src/**/*.ts", "config", "not/yet/there"] }],
    () => changes++,
    (error) => expect(error).toBeUndefined(),
  );
  box.onCleanup(() => watcher.close());
  for (const line of [
    "echo 2 >src/a.ts",
    "echo 3 >saved; mv saved src/a.ts",
    "mkdir -p src/new/deep; echo >src/new/deep/b.ts",
    "echo 2 >src/new/deep/b.ts",
    "echo 2 >lib/x.ts",
    "echo more >>conf/one",
    "ln -sf conf/two config",
    "echo more >>conf/two",
    "mkdir -p not/yet; echo >not/yet/there",
    "rm -r src; mkdir src; echo 4 >src/a.ts",
    "echo 5 >src/a.ts",
    "mv src gone",
  ]) {
    const before = changes;
    box.must(["sh", "-c", line]);
    await eventually(() => changes > before);
    expect([line, changes]).toEqual([line, before + 1]);
  }
});

test("a watcher names the file that was saved, and takes no notice of an editor's own files", async () => {
  const box = sandbox({ "src/a.ts": "1" });
  const heard: unknown[] = [];
  const hear = (news: unknown) => heard.push(news);
  const watcher = new FileWatcher([{ root: box.project, patterns: ["src"] }], hear, hear);
  box.onCleanup(() => watcher.close());
  box.must(["sh", "-c", "cd src; echo 2 >a.ts; touch .a.ts.swp a.ts~ '#a.ts#'; ln -s nowhere .#a.ts"]);
  await eventually(() => heard.length > 0);
  expect(heard).toEqual([`${box.project}/src/a.ts`]);
});
