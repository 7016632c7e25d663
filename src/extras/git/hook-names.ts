export interface HookKind {
  description: string;
  /** Git goes on whatever the hook returns. */
  onlyNotifies?: boolean;
  readsInput?: boolean;
  /** The files that its jobs get. */
  files?: "staged" | "pushed";
  /** Git reads the index again after it. For a merge, git has written the tree by then. */
  takesFixes?: boolean;
  /** Its first argument is a file, such as the commit message. */
  takesFile?: boolean;
  /** Git reads an answer from its stdout, and takes silence with exit code 0 for one. */
  answers?: boolean;
  /** Runs under commands that only look, such as the `git status` of a prompt or of Nix. */
  incidental?: boolean;
}

const KINDS = {
  "pre-commit": { description: "Runs before a commit, and can stop it.", files: "staged", takesFixes: true },
  "pre-merge-commit": { description: "Runs before a merge commit, and can stop it.", files: "staged" },
  "prepare-commit-msg": {
    description: "Can change the message in the file `$1` before the editor opens.",
    takesFile: true,
  },
  "commit-msg": { description: "Checks or changes the commit message in the file `$1`.", takesFile: true },
  "post-commit": { description: "Runs after a commit.", onlyNotifies: true },
  "pre-rebase": { description: "Runs before a rebase, and can stop it." },
  "post-checkout": { description: "Runs after a checkout, a switch or a new worktree.", onlyNotifies: true },
  "post-merge": { description: "Runs after a merge or a pull.", onlyNotifies: true },
  "pre-push": { description: "Gets the refs of a push on stdin, and can stop it.", readsInput: true, files: "pushed" },
  "post-rewrite": {
    description: "Gets the commits that an amend or a rebase replaced on stdin.",
    onlyNotifies: true,
    readsInput: true,
  },
  "applypatch-msg": { description: "Checks or changes the message of `git am` in the file `$1`.", takesFile: true },
  "pre-applypatch": { description: "Runs before `git am` commits, and can stop it." },
  "post-applypatch": { description: "Runs after `git am` commits.", onlyNotifies: true },
  "pre-auto-gc": { description: "Runs before `git gc --auto`, and can stop it." },
  "reference-transaction": { description: "Gets every change to a ref on stdin, and can stop it.", readsInput: true },
  "post-index-change": { description: "Runs after the index is written.", onlyNotifies: true, incidental: true },
  "sendemail-validate": { description: "Checks a mail of `git send-email` in the file `$1`.", takesFile: true },
  "fsmonitor-watchman": {
    description: "Tells git which files changed, where `core.fsmonitor` names it.",
    answers: true,
    incidental: true,
  },
  "p4-pre-submit": { description: "Runs before `git p4 submit`, and can stop it." },
  "p4-prepare-changelist": {
    description: "Can change the changelist in the file `$1` before the editor opens.",
    takesFile: true,
  },
  "p4-changelist": { description: "Checks or changes the changelist in the file `$1`.", takesFile: true },
  "p4-post-changelist": { description: "Runs after `git p4 submit`.", onlyNotifies: true },
  // A server's hook, but numtide/devshell has it.
  "post-update": { description: "Runs after a push into this repository.", onlyNotifies: true },
} satisfies Record<string, HookKind>;

export type HookName = keyof typeof KINDS;

export const HOOK_KINDS: Record<HookName, HookKind> = KINDS;

export const HOOK_NAMES = Object.keys(KINDS) as HookName[];

/** Those that Git LFS installs. */
export const LFS_HOOKS: HookName[] = ["pre-push", "post-checkout", "post-commit", "post-merge"];
