import { dlopen, FFIType, ptr } from "bun:ffi";

// Bun's own `execve` closes descriptors and unblocks signals, and Bun cannot lower a limit. The C library can.

const IS_MACOS = process.platform === "darwin";
/** The request to `ioctl` that keeps a descriptor open across exec. Unlike `fcntl`, it needs no variadic argument. */
const FIONCLEX = IS_MACOS ? 0x20006602 : 0x5450;
const RLIMIT_NOFILE = IS_MACOS ? 8 : 7;
const [SIG_DFL, SIG_IGN] = [0, 1];

export interface Libc {
  keepOpen(descriptor: number): void;
  setIgnored(signal: number, isIgnored: boolean): void;
  setOpenFileLimit(soft: number): void;
  /** Returns only if the program could not be started. */
  execve(file: string, argv: readonly string[], environment: readonly string[]): void;
}

/** A C array of strings that ends in a null pointer, with the strings behind it in the same memory. */
function stringArray(strings: readonly string[]): Buffer {
  const tableSize = 8 * (strings.length + 1);
  const memory = Buffer.alloc(strings.reduce((size, text) => size + Buffer.byteLength(text) + 1, tableSize));
  const address = ptr(memory);
  let offset = tableSize;
  for (const [index, text] of strings.entries()) {
    memory.writeBigUInt64LE(BigInt(address + offset), 8 * index);
    offset += memory.write(text, offset) + 1;
  }
  return memory;
}

/** Throws on a system that forbids a process to make machine code. musl answers to glibc's name too. */
export function openLibc(): Libc {
  const { i32, u64, ptr: pointer } = FFIType;
  const { symbols } = dlopen(IS_MACOS ? "libSystem.B.dylib" : "libc.so.6", {
    ioctl: { args: [i32, u64], returns: i32 },
    signal: { args: [i32, u64], returns: i32 },
    getrlimit: { args: [i32, pointer], returns: i32 },
    setrlimit: { args: [i32, pointer], returns: i32 },
    execve: { args: [pointer, pointer, pointer], returns: i32 },
  });
  return {
    keepOpen: (descriptor) => symbols.ioctl(descriptor, FIONCLEX),
    setIgnored: (signal, isIgnored) => symbols.signal(signal, isIgnored ? SIG_IGN : SIG_DFL),
    setOpenFileLimit(soft) {
      const limits = new BigUint64Array(2);
      symbols.getrlimit(RLIMIT_NOFILE, limits);
      limits[0] = BigInt(soft);
      symbols.setrlimit(RLIMIT_NOFILE, limits);
    },
    execve: (file, argv, environment) =>
      symbols.execve(Buffer.from(`${file}\0`), stringArray(argv), stringArray(environment)),
  };
}
