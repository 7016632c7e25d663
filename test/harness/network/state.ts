// What a test tells the server, and what the server reports. Both go through files in one folder, so a test can
// change the world between two blocking calls.

export const FAULTS = [401, 403, 404, 429, 500, 503, "drop", "cut", "certificate"] as const;

/** `drop` closes the connection unanswered, `cut` halfway through the body, and `hang` stops there for ever. */
export type Fault = (typeof FAULTS)[number] | "hang";

export interface FaultRule {
  /** A part of the URL. For `certificate`, a part of `https://HOST/`. */
  where: string;
  fault: Fault;
  /** Only the first so many requests fail. */
  times?: number;
  /** Requests with a token pass. */
  anonymousOnly?: boolean;
  /** Seconds, for the `Retry-After` header. */
  retryAfter?: number;
}

export interface Repository {
  /** Branches and tags, and `HEAD`, to revisions. */
  refs: Record<string, string>;
  /** The date of each revision. */
  dates: Record<string, string>;
}

export interface StandIns {
  /** The first key that matches a path's name, as a regular expression, gives its files. */
  files: Record<string, Record<string, string>>;
  /** A regular expression for names that the cache lacks. */
  except?: string;
}

export interface State {
  store: string;
  /** By `owner/repo` in lower case. */
  repositories: Record<string, Repository>;
  /** Any other token gets 401. */
  tokens: string[];
  pages: Record<string, { file: string } | { redirect: string }>;
  faults: (FaultRule & { id: number })[];
  standIns?: StandIns;
}

export interface LoggedRequest {
  method: string;
  url: string;
  token?: string;
  /** The status, or the fault that took its place. */
  answer: number | Fault;
}

export interface Answer {
  status: number;
  body?: string | Uint8Array;
  headers?: Record<string, string>;
}

export const CACHE_HOST = "cache.example.test";
export const CACHE_KEY_NAME = "test-cache-1";
