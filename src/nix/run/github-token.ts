// Lends Nix the GitHub token of the user's shell or CI job. It travels in Nix's environment alone.
import { baseEnvironment, type Variables } from "../../host/environment.ts";
import { warn } from "../../ui/report.ts";
import { type DownloadFailure, isGitHub } from "./download-failures.ts";
import { listSetting } from "./user-settings.ts";

/** In the order in which GitHub's own command line tries them. */
const NAMES = ["GH_TOKEN", "GITHUB_TOKEN"];

const refused = new Set<string>();

interface Token {
  name: string;
  token: string;
}

export function shellToken(): Token | undefined {
  const env = baseEnvironment();
  // In a job on GitHub Enterprise the token is for that server, and must not go to github.com.
  if (env.GITHUB_SERVER_URL && !isGitHub(env.GITHUB_SERVER_URL)) return undefined;
  // Anything but one word would add settings of its own.
  return NAMES.map((name) => ({ name, token: env[name]?.trim() ?? "" })).find(
    ({ token }) => /^[\w.-]+$/.test(token) && !refused.has(token),
  );
}

/** A token in Nix's own settings comes first. */
function usableToken(): Token | undefined {
  const found = shellToken();
  return found && !listSetting("access-tokens").some((entry) => entry.startsWith("github.com=")) ? found : undefined;
}

export function hasGitHubToken(): boolean {
  return usableToken() !== undefined || listSetting("access-tokens").some((entry) => entry.startsWith("github.com"));
}

export function tokenVariables({ NIX_CONFIG = "" }: Variables): Variables {
  const { token } = usableToken() ?? {};
  return token ? { NIX_CONFIG: `${NIX_CONFIG}\nextra-access-tokens = github.com=${token}` } : {};
}

/** True where GitHub has refused the token in use. Later calls then go without it. */
export function dropRefusedToken(failures: readonly DownloadFailure[]): boolean {
  const refusal = failures.find(({ url, status }) => isGitHub(url) && (status === 401 || status === 403));
  const used = refusal && usableToken();
  if (!used) return false;
  refused.add(used.token);
  warn({
    message: `GitHub refuses the token in ${used.name} (HTTP ${refusal.status}), so devshell goes on without it`,
    help: `renew it, or unset ${used.name}`,
  });
  return true;
}
