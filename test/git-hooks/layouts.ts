// Random changes to the layout of a work tree, and a way to read what a folder holds.
import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";

export type Random = (below: number) => number;
export const pick = <T>(random: Random, items: readonly T[]): T => items[random(items.length)] as T;

/** Words of bash. The few names collide often, so files become folders and folders become links. */
const FOLDERS = ["d", "d", "e", "a.txt", String.raw`$'\xff \n\\'`, "out"];
const NAMES = [...FOLDERS, "a.txt", "b.txt", "c.md", "x.ign", `'-*"é.txt'`];
export const GITIGNORE = "*.ign\nout/\n";
export const IGNORED = /(^|\/)out\/|\.ign(\/|$)/;

const FUNCTIONS = `export GIT_LITERAL_PATHSPECS=1
folder() { [[ $1 == . ]] || { folder "\${1%/*}"; [[ -d $1 && ! -L $1 ]] || { rm -f "$1"; mkdir "$1"; }; }; }
fresh() { folder "\${1%/*}"; rm -rf "$1"; }
nest() { fresh "$1"; git init -q "$1"; echo ugly >"$1/a.txt"; git -C "$1" add .; git -C "$1" commit -qm Nested; }
tracked() { local all; mapfile -d '' all < <(git ls-files -z . | grep -zv 'devshell\\|\\.git\\|main'); p=./\${all[$1 % \${#all[@]}]}; }
chmod -R u+rwX .
`;

const WRITE = 'fresh "$p"; echo "ugly $n" >"$p"';
const LINK = 'fresh "$p"; ln -s "$name" "$p"';
const CHANGES = [
  ...[WRITE, WRITE, WRITE, LINK].flatMap((change) => [change, `${change}; git add -f "$p"`]),
  `${WRITE}; git add "$p"`,
  `${WRITE}; git add -N "$p"`,
  `tracked $n; ${WRITE}`,
  `tracked $n; ${WRITE}; git add "$p"; echo draft >>"$p"`,
  `tracked $n; ${LINK}`,
  `tracked $n; p+=/$name; ${WRITE}`,
  `tracked $n; p=\${p%/*}; [[ $p == . ]] || { ${WRITE}; }`,
  `${WRITE}; git add "$p"; p=\${p%/*}; [[ $p == . ]] || { mv "$p" "$p$n"; ln -s "\${p##*/}$n" "$p"; }`,
  `${WRITE}; git add "$p"; p=\${p%/*}; [[ $p == . ]] || { ${LINK}; }`,
  'tracked $n; fresh "$p"',
  'tracked $n; git rm -qf --cached "$p"',
  'fresh "$p"',
  'fresh "$p"; mkdir "$p"',
  `${WRITE}; chmod 555 "$p"; git add "$p"`,
  `${WRITE}; chmod a-w "$p" "\${p%/*}"`,
  'fresh "$p"; mkdir "$p"; cd "$p"; echo c.md | tee c.md >.gitignore; ((n % 2)) || git add .gitignore',
  'tracked $n; nest "$p"',
  'nest "$p"',
  'nest "$p"; git submodule add -q "$PWD/$p" "$p"',
  "git add -A .",
];

/** A script for bash. A change that the layout does not allow is left half made, which is a layout too. */
export function changes(random: Random, count: number): string {
  const lines = Array.from({ length: count }, () => {
    const path = [...Array.from({ length: random(4) }, () => pick(random, FOLDERS)), pick(random, NAMES)].join("/");
    return `(p=./${path} name=${pick(random, NAMES)} n=${random(1e6)}; ${pick(random, CHANGES)})\n`;
  });
  return FUNCTIONS + lines.join("");
}

export interface Entry {
  /** A link's is its target, after an arrow. */
  text: string;
  stamp: string;
}

/** The files and links below a folder, by paths that have one character for each byte. */
export function entriesIn(top: string, folder = ""): [string, Entry][] {
  const at = (path: string): Buffer => Buffer.concat([Buffer.from(`${top}/`), Buffer.from(path, "latin1")]);
  return readdirSync(at(folder), "latin1").flatMap((name): [string, Entry][] => {
    if (name === ".git" || name === ".data") return [];
    const [path, stats] = [folder + name, lstatSync(at(folder + name))];
    if (stats.isDirectory()) return entriesIn(top, `${path}/`);
    const text = stats.isFile() ? readFileSync(at(path), "latin1") : `-> ${readlinkSync(at(path), "latin1")}`;
    return [[path, { text, stamp: `${stats.ino} ${stats.mode} ${stats.mtimeMs}` }]];
  });
}

export function differences<T>(found: Map<string, T>, wanted: Map<string, T>): object[] {
  return [...new Set([...found.keys(), ...wanted.keys()])]
    .map((path) => ({ path, found: found.get(path), wanted: wanted.get(path) }))
    .filter((each) => !Bun.deepEquals(each.found, each.wanted));
}
