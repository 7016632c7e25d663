import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { type Sandbox, sandbox } from "../harness/index.ts";
import { type Fault, type Network, type NetworkOptions, network } from "../harness/network.ts";

/** What an error must say of each fault. */
export const CAUSES: Record<Exclude<Fault, "hang">, RegExp> = {
  401: /wants a valid login \(HTTP 401\)/,
  403: /(refuses access|is limiting requests) \(HTTP 403\)/,
  404: /at this address \(HTTP 404\)/,
  429: /is limiting requests \(HTTP 429\)/,
  500: /has a fault of its own \(HTTP 500\)/,
  503: /has a fault of its own \(HTTP 503\)/,
  drop: /closed the connection/,
  cut: /broke off the download/,
  certificate: /has a certificate that this machine does not trust/,
};

/** A project on the default nixpkgs, which is the test set with `overlay` on top. */
export async function onlineProject(
  toml: string,
  { overlay = "{ }", ...options }: NetworkOptions & { overlay?: string } = {},
): Promise<{ box: Sandbox; net: Network }> {
  const box = sandbox({ "devshell.toml": toml });
  const net = await network(box, options);
  net.publishNixpkgs(box.copyPkgs("../nixpkgs", { "zz.nix": `final: prev: with final; ${overlay}` }));
  return { box, net };
}

/** A project on a local package set, with `overlay` on top. */
export function localProject(packages: string, overlay: string): Sandbox {
  const box = sandbox({ "devshell.toml": `packages = [${packages}]` });
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", { "zz.nix": `final: prev: with final; ${overlay}` });
  return box;
}

function projectFiles(box: Sandbox): Record<string, string> {
  const files = readdirSync(box.project, { withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(files.map(({ name }) => [name, box.read(name)]));
}

/** Runs a command that must fail with a fix and change no file of the project. Gives what it said. */
export function failure(box: Sandbox, ...args: string[]): string {
  const before = projectFiles(box);
  const { stderr, code } = box.devshell(...args);
  expect({ args, stderr, code }).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*help: /ms) });
  expect(stderr).not.toMatch(/devshell-problem|bug in devshell|--verbose shows|@nix/);
  expect(projectFiles(box)).toEqual(before);
  return stderr;
}

export function errorLine(stderr: string): string {
  return /^error: .*/m.exec(stderr)?.[0] ?? stderr;
}

export function storeHas(box: Sandbox, ending: string): boolean {
  return box.exists(box.store) && readdirSync(box.store).some((name) => name.endsWith(ending));
}
