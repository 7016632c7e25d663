import { expect, test } from "bun:test";
import { identify, isAlive } from "../../src/host/process/table.ts";
import { runGraph, type Task } from "../../src/jobs/graph.ts";
import { sandbox } from "../harness/index.ts";

function tasksIn(cwd: string, scripts: Record<string, [script: string, more?: Partial<Task>]>): Task[] {
  return Object.entries(scripts).map(([name, [script, more]]) => ({
    name,
    run: (command) => command(["bash", "-c", script], { cwd }),
    ...more,
  }));
}

const until = (file: string): string => `until [ -s ${file} ]; do sleep 0.02; done`;

test("tasks run side by side, and dependants afterwards", async () => {
  const tasks = tasksIn(sandbox().project, {
    last: ["cat a b; echo 3 >/dev/stderr; seq 100000 | wc -l; seq 100000", { needs: ["a", "b"] }],
    a: [`echo 1 >a; ${until("b")}`],
    b: [`echo 2 >b; ${until("a")}`],
  });
  const { code, results } = await runGraph(tasks, { output: "captured" });
  expect(code).toBe(0);
  expect(results[0]?.output.toString()).toStartWith("1\n2\n3\n100000\n1\n");
  expect(results[0]?.output.toString()).toEndWith("\n100000\n");
});

test("a failure stops the rest with all that they started, and is the exit code", async () => {
  const box = sandbox();
  const tasks = tasksIn(box.project, {
    slow: ["sleep 600 & echo $! >pid; wait"],
    bad: [`${until("pid")}; exit 7`],
    later: ["true", { after: ["bad"] }],
  });
  const { code, results } = await runGraph(tasks, { output: "captured" });
  expect([code, ...results.map(({ state }) => state)]).toEqual([7, "stopped", "failed", "not started"]);
  const sleeper = identify(Number(box.read("pid")));
  expect(sleeper && isAlive(sleeper)).toBeFalsy();
});

test("with keepGoing, only the tasks that need a failed one are left out", async () => {
  const tasks = tasksIn("/", {
    bad: ["kill -9 $$"],
    needs: ["true", { needs: ["bad"] }],
    after: ["true", { after: ["needs"] }],
    absent: ["", { run: (command) => command(["/no/such/program"]), after: ["after"] }],
  });
  const { results } = await runGraph(tasks, { output: "captured", keepGoing: true });
  expect(results.map(({ state, code }) => `${state} ${code}`)).toEqual([
    "failed 137",
    "not started 0",
    "passed 0",
    "failed 127",
  ]);
});
