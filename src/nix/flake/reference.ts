// The syntax of a flake reference, `ADDRESS?QUERY#FRAGMENT`. Nothing here looks at the disk.

export interface FlakeReference {
  /** All before the fragment. */
  source: string;
  /** The source without its query. */
  address: string;
  query: URLSearchParams;
  /** The attribute path after `#`. Undefined where there is no `#`. */
  fragment?: string;
}

/** The first `#` starts the fragment, as for Nix. One with an unquoted `/` after it is part of a folder's name. */
export function parseFlakeReference(written: string): FlakeReference {
  const [, source = written, fragment] = /^(.*?)#((?:"[^"]*"|[^/"]|"(?![^"]*"))*)$/s.exec(written) ?? [];
  const [, address = source, query] = /^(.*?)\?(.*)$/s.exec(source) ?? [];
  return { source, address, query: new URLSearchParams(query), fragment };
}
