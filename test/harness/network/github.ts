import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Answer, Repository, State } from "./state.ts";

export function apiError(status: number, message: string): Answer {
  return { status, body: JSON.stringify({ message }), headers: { "content-type": "application/json" } };
}

function revisionOf({ refs, dates }: Repository, ref: string): string | undefined {
  return refs[ref.replace(/^refs\/(heads|tags)\//, "")] ?? Object.keys(dates).find((rev) => rev.startsWith(ref));
}

/** The endpoints that Nix uses: a ref's commit, and its tarball by way of a redirect. */
export function answerAsGitHub(url: URL, token: string | undefined, state: State, folder: string): Answer {
  if (token !== undefined && !state.tokens.includes(token)) return apiError(401, "Bad credentials");
  const route = /^(?:\/repos)?\/([^/]+\/[^/]+)\/(commits|tarball|archive|tar\.gz)\/(.+?)(?:\.tar\.gz)?$/;
  const [, name = "", endpoint, ref = ""] = route.exec(decodeURIComponent(url.pathname)) ?? [];
  const repository = state.repositories[name.toLowerCase()];
  if (!repository) return apiError(404, "Not Found");
  const rev = revisionOf(repository, ref);
  if (!rev)
    return endpoint === "commits" ? apiError(422, `No commit found for SHA: ${ref}`) : apiError(404, "Not Found");
  if (endpoint === "tar.gz") return { status: 200, body: readFileSync(join(folder, `${rev}.tar.gz`)) };
  if (endpoint !== "commits")
    return { status: 302, headers: { location: `https://codeload.github.com/${name}/tar.gz/${rev}` } };
  const commit = { tree: { sha: rev }, committer: { date: repository.dates[rev] } };
  return { status: 200, body: JSON.stringify({ sha: rev, commit }) };
}
