import { distance } from "fastest-levenshtein";

/** The candidates that `word` could be a slip for, nearest first. */
export function nearest(word: string, candidates: Iterable<string>, limit: number = 1): string[] {
  const lower = word.toLowerCase();
  const tolerance = lower.length <= 2 ? 1 : Math.max(2, Math.floor(lower.length / 3));
  const scored: [name: string, score: number][] = [];
  for (const name of candidates) {
    const other = name.toLowerCase();
    const edits = distance(lower, other);
    // An abbreviation is likelier than two slips, and a short one than a long one.
    if (lower.length >= 3 && other.startsWith(lower)) scored.push([name, edits && 2 - 1 / edits]);
    else if (edits <= tolerance && edits < lower.length) scored.push([name, edits]);
  }
  return scored
    .sort((a, b) => a[1] - b[1])
    .slice(0, limit)
    .map(([name]) => name);
}

export function listed(names: readonly string[], conjunction: "and" | "or" = "and"): string {
  const quoted = names.map((name) => `\`${name}\``);
  return quoted.length < 2 ? quoted.join("") : `${quoted.slice(0, -1).join(", ")} ${conjunction} ${quoted.at(-1)}`;
}

export function didYouMean(word: string, candidates: Iterable<string>, limit: number = 1): string | undefined {
  const names = nearest(word, candidates, limit);
  return names.length > 0 ? `did you mean ${listed(names, "or")}?` : undefined;
}

/** A suggestion where one is near, else the whole choice. */
export function suggestOrList(word: string, candidates: readonly string[], noun: string): string {
  return (
    didYouMean(word, candidates) ??
    (candidates.length > 0 ? `the ${noun} are ${listed(candidates)}` : `there are no ${noun}`)
  );
}
