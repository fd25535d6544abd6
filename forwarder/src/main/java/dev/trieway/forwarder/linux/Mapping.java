package dev.trieway.forwarder.linux;

import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicBoolean;

/** Page-aligned memory. Nothing may touch it after {@link #close}. */
public final class Mapping implements AutoCloseable {
  private static final int PROT_READ = 0x1;
  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_SHARED = 0x1;
  private static final int MAP_PRIVATE = 0x2;
  private static final int MAP_FIXED = 0x10;
  private static final int MAP_ANONYMOUS = 0x20;
  private static final int MAP_NORESERVE = 0x4000;
  private static final int MAP_POPULATE = 0x8000;

  private final long address;
  private final long bytes;
  private final AtomicBoolean closed = new AtomicBoolean();

  private Mapping(int descriptor, long offset, long bytes, int flags, int access)
      throws LinuxException {
    long result = Syscall.MMAP.call(0, bytes, access, flags, descriptor, offset);
    this.address = Errno.check(result, "map " + bytes + " bytes");
    this.bytes = bytes;
  }

  /** Part of a file, or a socket's ring. The mapping outlives the descriptor. */
  public static Mapping shared(Descriptor file, long offset, long bytes) throws LinuxException {
    return new Mapping(file.number(), offset, bytes, MAP_SHARED | MAP_NORESERVE, PROT_READ_WRITE);
  }

  /** Part of a file that only the kernel may write. */
  public static Mapping readOnly(Descriptor file, long offset, long bytes) throws LinuxException {
    return new Mapping(file.number(), offset, bytes, MAP_SHARED, PROT_READ);
  }

  /** The start of a file, with its pages in place so that no packet waits for a fault. */
  public static Mapping populated(Descriptor file, long bytes) throws LinuxException {
    int flags = MAP_SHARED | MAP_NORESERVE | MAP_POPULATE;
    return new Mapping(file.number(), 0, bytes, flags, PROT_READ_WRITE);
  }

  /** Zeroed memory, whose pages cost nothing until they are first touched. */
  public static Mapping anonymous(long bytes) throws LinuxException {
    return new Mapping(-1, 0, bytes, MAP_PRIVATE | MAP_ANONYMOUS, PROT_READ_WRITE);
  }

  public long address() {
    return address;
  }

  public long bytes() {
    return bytes;
  }

  public MemorySegment segment() {
    return Libc.view(address, bytes);
  }

  /** Frees the pages but keeps the range mapped. It reads as zeros from now on. */
  public void releasePages() {
    if (!closed.get()) {
      Syscall.MMAP.call(
          address,
          bytes,
          PROT_READ_WRITE,
          MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE,
          -1,
          0);
    }
  }

  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      Syscall.MUNMAP.call(address, bytes);
    }
  }
}
