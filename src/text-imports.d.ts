// Shell and Nix code is imported `with { type: "text" }`.
declare module "*.bash" {
  const text: string;
  export default text;
}
declare module "*.zsh" {
  const text: string;
  export default text;
}
declare module "*.fish" {
  const text: string;
  export default text;
}
declare module "*.sh" {
  const text: string;
  export default text;
}
declare module "*.nix" {
  const text: string;
  export default text;
}
declare module "*.txt" {
  const text: string;
  export default text;
}
