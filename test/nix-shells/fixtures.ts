import { type Files, type Sandbox, type SandboxOptions, sandbox } from "../harness/index.ts";

export const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;
export const NIX = ["nix", "--extra-experimental-features", "nix-command flakes"];

/** A flake.nix whose outputs can use `pkgs` and `system`. */
export function flake(box: Sandbox, outputs: string, top = ""): string {
  return `{
  inputs.nixpkgs.url = "path:${box.path("../nixpkgs")}";
  ${top}
  outputs = { self, nixpkgs, ... }:
    let system = "${SYSTEM}"; pkgs = nixpkgs.legacyPackages.\${system}; in { ${outputs} };
}
`;
}

export function defaultShell(attributes: string): string {
  return `devShells.\${system}.default = pkgs.mkShell { ${attributes} };`;
}

/** A committed and locked flake, with `<nixpkgs>` on NIX_PATH too. */
export function flakeProject(outputs: string, files: Files = {}, options: SandboxOptions = {}): Sandbox {
  const box = sandbox(files, options);
  box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
  box.write("flake.nix", flake(box, outputs));
  // Nix 2.8 cannot name a folder with quotes and spaces.
  if (!options.awkward) box.must([...NIX, "flake", "lock"]);
  box.commit();
  box.nixCalls();
  return box;
}

/** How many times Nix has evaluated a shell since the last look at its calls. */
export function evaluations(box: Sandbox): number {
  return box.nixCalls().filter((call) => call.includes("print-dev-env")).length;
}
