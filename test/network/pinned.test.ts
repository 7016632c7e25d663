// A pinned source that is in the store is never fetched again, whatever has become of its address.
import { expect, test } from "bun:test";
import { failure, onlineProject } from "./scenario.ts";

const TARBALL = "https://files.example.test/latest.tar.gz";

test("a tarball whose address has moved on is used while the store has it", async () => {
  const { box, net } = await onlineProject(`packages = ["hello"]\nnixpkgs.url = "${TARBALL}"`);
  net.serve(TARBALL, { folder: "../nixpkgs" });
  box.must(["devshell", "lock"]);
  box.write("../nixpkgs/news", "moved on");
  net.serve(TARBALL, { folder: "../nixpkgs" });
  box.delete("~/.cache");
  net.requests();
  box.must(["devshell", "add", "jq"]);
  expect(box.must(["devshell", "run", "jq"])).toBe("jq-1.7");
  expect(net.requests()).toEqual([]);
  net.newMachine();
  expect(failure(box, "add", "cowsay")).toContain("devshell update");
});

test("a flake and its inputs come from the store as they came from GitHub", async () => {
  const { box, net } = await onlineProject(`packages = ["github:acme/tools#stamp"]`);
  box.write(
    "../tools/flake.nix",
    `{
      inputs.set = { url = "github:NixOS/nixpkgs/nixpkgs-unstable"; flake = false; };
      outputs = { self, set }: {
        packages = builtins.listToAttrs (map (system: {
          name = system;
          value.stamp = (import set { inherit system; }).mkPackage {
            pname = "stamp";
            scripts.stamp = "echo \${toString [ self.shortRev self.lastModifiedDate self.narHash self set.rev set.lastModified ]}";
          };
        }) [ "x86_64-linux" "aarch64-linux" "x86_64-darwin" "aarch64-darwin" ]);
      };
    }`,
  );
  box.must(
    ["nix", "--extra-experimental-features", "nix-command flakes", "flake", "lock", `path:${box.path("../tools")}`],
    {
      cwd: "../tools",
    },
  );
  const rev = net.publish("acme/tools", "../tools", { date: "2024-02-29T23:59:07Z" });
  box.must(["devshell", "lock"]);
  const forgetAllButSources = () => {
    box.delete("~/.cache");
    box.write("devshell.lock", JSON.stringify({ ...JSON.parse(box.read("devshell.lock")), packages: undefined }));
  };
  forgetAllButSources();
  net.newMachine();
  const fetched = box.must(["devshell", "run", "stamp"]);
  expect(fetched).toStartWith(`${rev.slice(0, 7)} 20240229235907 sha256-`);
  forgetAllButSources();
  net.requests();
  expect(box.must(["devshell", "run", "stamp"])).toBe(fetched);
  expect(net.requests()).toEqual([]);
});
