/** 128 bits of SHA-256: short enough for a folder name, too long to forge. */
export function hashBytes(content: string | Uint8Array): string {
  return Bun.SHA256.hash(content, "hex").slice(0, 32);
}

/** Empty for a file that is absent. */
export function contentHash(bytes: Uint8Array | undefined): string {
  return bytes ? hashBytes(bytes) : "";
}

/** Does not read `line`, which would parse the origin's file again. */
function isOrigin(value: unknown): boolean {
  return typeof value === "object" && value !== null && "line" in value;
}

/** Leaves origins out, so that moving a line or adding a comment changes no key. */
export function hashData(value: unknown): string {
  return hashBytes(JSON.stringify(value, (key, item) => (key === "origin" && isOrigin(item) ? undefined : item)));
}
