import { expect, test } from "bun:test";
import { FAULTS } from "../harness/network.ts";
import { history } from "../lock/history.ts";
import { CAUSES, failure } from "./scenario.ts";

test("each fault of GitHub is named where the version index or an old revision is needed", async () => {
  const { box, net } = await history(`packages = ["hello"]`, [{ jq: "1.5" }]);
  const forEachFault = (...commands: (() => string)[]) => {
    for (const fault of FAULTS) {
      net.fail("github.com", fault);
      for (const said of commands) expect(said()).toMatch(new RegExp(`github\\.com .*${CAUSES[fault].source}`));
      net.heal();
    }
  };
  const add = () => failure(box, "add", "jq@1.5");
  const search = () => failure(box, "search", "jq", "--versions");
  box.must(["devshell", "build"]);
  forEachFault(add, search);
  // With the index at hand, it is the old revision that fails.
  box.must(["devshell", "search", "jq", "--versions"]);
  forEachFault(add);
});
