import { dlopen, FFIType, type Library, type Pointer, ptr, read } from "bun:ffi";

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

const [F_SETSIG, F_SETLEASE, F_WRLCK, SIGURG, EAGAIN] = [10, 1024, 1, 23, 11];
const [F_SETFL, O_NONBLOCK, O_CLOEXEC] = [4, 0x800, 0x80000];
const LINUX_CALLS = {
  fcntl: { args: ["i32", "i32", "i32"], returns: "i32" },
  pipe2: { args: ["ptr", "i32"], returns: "i32" },
  __errno_location: { args: [], returns: "ptr" },
} as const;
let linux: Library<typeof LINUX_CALLS> | undefined;

/** Undefined on macOS, and where the C library is out of reach. */
function linuxCalls(): Library<typeof LINUX_CALLS>["symbols"] | undefined {
  try {
    if (!IS_MACOS) linux ??= dlopen("libc.so.6", LINUX_CALLS);
    return linux?.symbols;
  } catch {
    return undefined;
  }
}

/** A pipe whose reader never waits, where the C library can make one. */
export function unnamedPipe(): [reader: number, writer: number] | undefined {
  const [calls, ends] = [linuxCalls(), new Int32Array(2)];
  if (calls?.pipe2(ends, O_CLOEXEC) !== 0) return undefined;
  const [reader = -1, writer = -1] = ends;
  calls.fcntl(reader, F_SETFL, O_NONBLOCK);
  return [reader, writer];
}

/**
 * Makes every other `open` of the file wait until this descriptor is closed. `busy`: it is open elsewhere already.
 * Only Linux has leases, for a file's owner, and not on every file system.
 */
export function takeLease(descriptor: number): "taken" | "busy" | "unavailable" {
  const calls = linuxCalls();
  if (!calls) return "unavailable";
  const errno = calls.__errno_location() as Pointer;
  // Linux tells the holder of a lease when somebody waits for it, and its usual signal for that would end us.
  calls.fcntl(descriptor, F_SETSIG, SIGURG);
  if (calls.fcntl(descriptor, F_SETLEASE, F_WRLCK) === 0) return "taken";
  return read.i32(errno) === EAGAIN ? "busy" : "unavailable";
}
