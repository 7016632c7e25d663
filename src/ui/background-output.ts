/** A build in the background sets these, to keep its log apart from the remarks that the user must still see. */
export const backgroundOutput: {
  /** Gets each step of progress, which is then not printed. */
  step?: (text: string) => void;
  /** Gets each line that Nix writes to stderr. */
  nixLine?: (line: string) => void;
} = {};
