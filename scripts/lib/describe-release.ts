// Usage: bun describe-release.ts VERSION URL <SHA256SUMS. Prints the release.json that scripts/nix/default.nix reads.

const NIX_SYSTEMS: Record<string, string> = {
  "linux-x64": "x86_64-linux",
  "linux-arm64": "aarch64-linux",
  "darwin-x64": "x86_64-darwin",
  "darwin-arm64": "aarch64-darwin",
};

const [version = "", address = ""] = process.argv.slice(2);
const folder = address.replaceAll("{version}", version).replace(/\/$/, "");
const sums = (await Bun.stdin.text()).matchAll(/^(\w+) [ *](devshell-(.+)\.xz)$/gm);
const archives = Array.from(sums).flatMap(([, sha256, name, platform = ""]) =>
  folder && NIX_SYSTEMS[platform] ? [[NIX_SYSTEMS[platform], { url: `${folder}/${name}`, sha256 }]] : [],
);
console.log(JSON.stringify({ version, archives: Object.fromEntries(archives) }, null, 2));

export {};
