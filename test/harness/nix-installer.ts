import { type Network, network } from "./network.ts";
import type { Sandbox } from "./sandbox.ts";

/** Takes Nix off PATH, and serves a stand-in for its installer, which adds its arguments to `~/installs`. */
export async function withoutNix(box: Sandbox): Promise<Network> {
  const net = await network(box);
  const script = `echo "$*" >>~/installs; echo installing; mkdir -p ~/.nix-profile/bin; ln -s ${box.bin}/nix* ~/.nix-profile/bin`;
  net.serve("https://nixos.org/nix/install", script);
  box.env.PATH = box.pathWithout(/^nix/);
  return net;
}
