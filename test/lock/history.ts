// Old revisions of nixpkgs and a version index of them, on the loopback GitHub.
import { type Files, sandbox } from "../harness/index.ts";
import { network } from "../harness/network.ts";

export const INDEX = "fzakaria/nixpkgs-multiverse";

/** Versions by attribute. */
export type Contents = Record<string, string>;

/** Each package has one program, which is named after its family and prints its version. */
export function overlayOf(contents: Contents): string {
  const lines = Object.entries(contents).map(([attribute, version]) => {
    const pname = attribute.replace(/[-_]?\d.*/, "");
    return `${attribute} = final.mkPackage { pname = "${pname}"; version = "${version}"; scripts.${pname} = "echo ${version}"; };`;
  });
  return `final: _: { ${lines.join("\n")} }`;
}

export const PAST: Contents[] = [
  { "nodejs-14_x": "14.21.3", nodejs: "14.21.3", terraform: "1.4.6", jq: "1.5" },
  { nodejs_20: "20.10.0", terraform: "1.5.7", go_1_21: "1.21.4", jq: "1.6" },
  { nodejs_20: "20.11.1", terraform: "1.5.7", go_1_21: "1.21.5", jq: "1.6" },
  { nodejs_20: "20.12.2", nodejs_21: "21.0.0-rc1", terraform: "1.6.0", go_1_21: "1.21.5", jq: "1.7" },
];

export const PRESENT: Contents = { nodejs: "22.2.0", nodejs_22: "22.2.0", go: "1.25.0", terraform: "1.9.0" };

export async function history(config: string, past: Contents[] = PAST, options: { cache?: boolean } = {}) {
  const box = sandbox({ "devshell.toml": config });
  const net = await network(box, options);
  const revisions: { rev: string; date: string; narHash: string }[] = [];
  const attrs: Record<string, Record<string, number | null>> = {};
  const packageSet = (contents: Contents, files: Files = {}) => {
    box.delete("../revision");
    return box.copyPkgs("../revision", { "zz.nix": overlayOf(contents), ...files });
  };
  const world = {
    box,
    net,
    revisions,
    attrs,
    /** A revision that the index lists from its next publication on. */
    addRevision(contents: Contents, files?: Files, folder = packageSet(contents, files)) {
      const date = `${2020 + revisions.length}-03-01`;
      const rev = net.publish("NixOS/nixpkgs", folder, { branch: "nixos-unstable", date });
      const narHash = box.must(["nix", "--extra-experimental-features", "nix-command", "hash", "path", folder]);
      for (const [name, version] of Object.entries(contents))
        attrs[name] = { ...attrs[name], [version]: revisions.length };
      revisions.push({ rev, date, narHash });
      return rev;
    },
    /** Writes the index into ../index too. */
    publishIndex() {
      const open = (_: string, value: unknown) => (value === revisions.length - 1 ? null : value);
      box.write({
        "../index/revisions.json": JSON.stringify(revisions),
        "../index/index/versions.json": `{"revisionCount": ${revisions.length}, "attrs": ${JSON.stringify(attrs, open)}}`,
      });
      net.publish(INDEX, "../index");
    },
    publishPresent: (contents: Contents, files?: Files) => net.publishNixpkgs(packageSet(contents, files)),
    /** The offsets of the old revisions that were downloaded since the last look at the requests. */
    downloaded() {
      const urls = net.requests().map(({ url }) => url);
      return revisions.flatMap(({ rev }, offset) => (urls.some((url) => url.includes(rev)) ? [offset] : []));
    },
    run: (line: string) => box.must(["devshell", "run", "sh", "-c", line]),
  };
  for (const contents of past) world.addRevision(contents);
  world.publishIndex();
  world.publishPresent(PRESENT);
  return world;
}
