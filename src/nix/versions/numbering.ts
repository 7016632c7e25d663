// How nixpkgs numbers its versions and names its attributes. packages/versions.nix applies the same rules to a set.

/** As Nix's `splitVersion`: runs of digits, and runs of anything else between dots and dashes. */
export function versionParts(version: string): string[] {
  return version.match(/\d+|[^\d.-]+/g) ?? [];
}

/** Whether `version` starts with the wanted parts. Go calls its first release of a series 1.20, so that fits 1.20.0. */
export function fits(version: string, wanted: string): boolean {
  const own = versionParts(version);
  return versionParts(wanted).every((part, index) => (own[index] ?? "0") === part);
}

/** The JDK is 17.0.15+6 on Linux, and 17.0.15 on a Mac. */
export function withoutBuild(version: string): string {
  return version.replace(/\+.*/, "");
}

const PREVIEW_WORD = /^_?(alpha|beta|rc|pre|preview|dev|ea)$/i;

/** The letter in Python's 3.14.0a1 marks a preview. The one in tmux's 3.3a marks a later release. */
function marksPreview(parts: readonly string[], index: number): boolean {
  const part = parts[index] ?? "";
  return PREVIEW_WORD.test(part) || (/^[ab]$/.test(part) && index < parts.length - 1);
}

/** A preview, or a snapshot that is named after a date or a commit. */
export function isUnreleased(version: string): boolean {
  const parts = versionParts(version);
  return /unstable|nightly|git|svn|^\D|^[0-9a-f]{32,}$/.test(version) || parts.some((_, at) => marksPreview(parts, at));
}

/** Negative where `a` is older. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [versionParts(a), versionParts(b)];
  // At one place: a preview's word, then the end of the version, then another word, then a number.
  const weight = (parts: readonly string[], at: number): number =>
    parts[at] === undefined ? 1 : marksPreview(parts, at) ? 0 : /^\d/.test(parts[at]) ? 3 : 2;
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const order =
      weight(left, at) - weight(right, at) || (left[at] ?? "").localeCompare(right[at] ?? "", "en", { numeric: true });
    if (order !== 0) return order;
  }
  return 0;
}

/** Whether the attribute is `name`, or `name` with a number as in nodejs_20, nodejs-18_x, python311 and go_1_22. */
export function isNamedAfter(name: string, attribute: string): boolean {
  return attribute.startsWith(name) && /^([-_]?\d[\d_]*x?|_latest)?$/.test(attribute.slice(name.length));
}

/** A number that is not the version's belongs to another program's name, as in `base64`. */
export function isVersionOf(name: string, attribute: string, version: string): boolean {
  const digits = (text: string): string => text.replace(/\D/g, "");
  return [attribute.slice(name.length), attribute].some((text) => digits(version).startsWith(digits(text)));
}

/** `python` for python3, python312 and python@3.12. */
export function familyName(name: string): string {
  return name.replace(/@.*/, "").replace(/(?<=[a-z])([-_]?\d[\d_]*x?|_latest)$/i, "");
}

/** Up to two versions on each side of the wanted one, oldest first. */
export function nearestVersions(wanted: string, versions: readonly string[]): string[] {
  const released = versions.filter((version) => !isUnreleased(version));
  const sorted = [...new Set(released.length > 0 ? released : versions)].sort(compareVersions);
  const older = sorted.filter((version) => compareVersions(version, wanted) < 0);
  return [...older.slice(-2), ...sorted.slice(older.length, older.length + 2)];
}
