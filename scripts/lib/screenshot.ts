import { REPO, Sandbox } from "../../test/harness/index.ts";

const CONFIG = `[devshell]
name = "shop"

[env]
PORT = 8080

[commands]
serve = { command = 'echo "listening on $PORT"', help = "starts the shop" }

[commands.lint]
help = "looks for leftovers"
command = "if git grep -n FIXME -- '*.js'; then echo 'lint: finish that first'; exit 1; fi"

[git.hooks]
pre-commit.text = "lint"
`;
const LINES = [
  "cd shop",
  "devshell hooks install",
  "serve",
  "git commit -m 'Add the cart'",
  `echo 'pakages = ["jq"]' > devshell.local.toml; devshell check; rm devshell.local.toml`,
  "cd ..",
  "serve",
];
const COLOURS: Record<string, string> = {
  2: "#8b949e",
  31: "#ff7b72",
  32: "#7ee787",
  33: "#e3b341",
  34: "#79c0ff",
  35: "#d2a8ff",
  36: "#76e3ea",
  "38;5;202": "#ff8700",
};
const [COLUMNS, CELL_WIDTH, LINE_HEIGHT, MARGIN] = [100, 8.5, 19, 16];

function svgLine(line: string, row: number): string {
  let colour: string | undefined;
  const spans = line.split("\x1b[").map((piece, index) => {
    const [, code = "", text = piece] = (index > 0 && /^([\d;]*)m(.*)/.exec(piece)) || [];
    if (index > 0 && code !== "49") colour = COLOURS[code];
    return text && (colour ? `<tspan fill="${colour}">${Bun.escapeHTML(text)}</tspan>` : Bun.escapeHTML(text));
  });
  return `<text x="${MARGIN}" y="${MARGIN + (row + 0.75) * LINE_HEIGHT}" xml:space="preserve">${spans.join("")}</text>`;
}

const box = new Sandbox({});
const tmux = (...args: string[]): string => box.must(["tmux", "-u", "-S", box.path("../tmux"), ...args], { cwd: "~/" });
try {
  box.write({ "~/shop/devshell.toml": CONFIG, "~/shop/cart.js": "// FIXME: add the tax\n", "~/.zshenv": "" });
  box.write("~/.zshrc", `PROMPT='%F{blue}%~%f $ '\neval "$(devshell hook zsh)"`);
  box.must(["sh", "-c", "git init -q && git add ."], { cwd: "~/shop" });
  tmux("new-session", "-d", "-x", String(COLUMNS), "-y", "60", "zsh");
  for (const line of LINES) {
    await Bun.sleep(1500);
    tmux("send-keys", "-l", `${line}\r`);
  }
  await Bun.sleep(1500);
  const rows = tmux("capture-pane", "-p", "-e").trimEnd().split("\n").slice(0, -1);
  const size = `width="${COLUMNS * CELL_WIDTH + 2 * MARGIN}" height="${rows.length * LINE_HEIGHT + 2 * MARGIN}"`;
  const svg = [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="#e6edf3">`,
    "<title>devshell in zsh</title>",
    `<rect ${size} rx="8" fill="#0d1117"/>`,
    ...rows.map(svgLine),
    "</svg>\n",
  ];
  await Bun.write(`${REPO}/docs/terminal.svg`, svg.join("\n"));
  console.log(rows.join("\n"));
} finally {
  tmux("kill-server");
  await box.remove();
}
