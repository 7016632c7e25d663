/** 128 bits of SHA-256: short enough for a folder name, too long to forge. */
export function hashBytes(content: string | Uint8Array): string {
  return Bun.SHA256.hash(content, "hex").slice(0, 32);
}

/** Empty for a file that is absent. */
export function contentHash(bytes: Uint8Array | undefined): string {
  return bytes ? hashBytes(bytes) : "";
}

/** Leaves origins out, so that moving a line or adding a comment changes no key. */
export function hashData(value: unknown): string {
  return hashBytes(JSON.stringify(value, (key, item) => (key === "origin" && item?.line ? undefined : item)));
}
