import { expect, test } from "bun:test";
import { sandbox } from "./index.ts";
import { FAULTS, network } from "./network.ts";

const HELLO = { "devshell.toml": `devshell.packages = ["hello"]` };

test("the default source comes from the loopback GitHub, and packages from its cache", async () => {
  const box = sandbox(HELLO);
  const net = await network(box, { cache: true });
  const rev = net.publishNixpkgs();
  expect(box.devshell("run", "hello")).toMatchObject({ stdout: "Hello, world!\n", code: 0 });
  expect(box.read("devshell.lock")).toContain(rev);
  net.fillCache();
  net.newMachine();
  net.requests();
  expect(box.devshell("run", "hello")).toMatchObject({ stdout: "Hello, world!\n", code: 0 });
  expect(net.requests()).toContainEqual(expect.objectContaining({ url: expect.stringMatching(/\.nar$/), answer: 200 }));
});

test("the cache makes up any output", async () => {
  const box = sandbox({ "devshell.toml": `devshell.packages = ["failing", "jq"]` });
  const net = await network(box, { cache: true });
  net.standIn({ files: { "^jq-": { "bin/jq": "#!/bin/sh\necho made up" }, "^bash-": { "bin/bash": "-> /bin/bash" } } });
  expect(box.devshell("run", "sh", "-c", "failing; jq")).toMatchObject({ stdout: "failing-1.0\nmade up\n", code: 0 });
});

test("each fault reaches the client", async () => {
  const box = sandbox();
  const net = await network(box);
  const url = "https://files.example.test/page";
  net.serve(url, "some text");
  const results = FAULTS.map((fault) => {
    net.heal();
    net.fail("files.", fault, { times: 1 });
    const { stdout, code } = box.run(["curl", "-s", "-o", "/dev/null", "-w", "%{http_code}", url]);
    return code === 0 ? stdout : `curl ${code}`;
  });
  expect(results).toEqual(["401", "403", "404", "429", "500", "503", "curl 52", "curl 18", "curl 60"]);
  expect(box.must(["curl", "-s", url])).toBe("some text");
});
