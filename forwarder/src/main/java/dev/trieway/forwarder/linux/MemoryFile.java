package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;

/** Memory that is shared with another process as a file descriptor (memfd). */
public final class MemoryFile {
  private static final int MFD_CLOEXEC = 0x1;
  private static final int MFD_ALLOW_SEALING = 0x2;
  private static final int F_ADD_SEALS = 1033;
  private static final int F_GET_SEALS = 1034;
  private static final int F_SEAL_SHRINK = 0x2;
  private static final long TMPFS_MAGIC = 0x01021994;
  private static final int STATFS_BYTES = 120;

  private MemoryFile() {}

  /** A zeroed file of the given size. */
  public static Descriptor create(String name, long bytes) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long text = arena.allocateFrom(name).address();
      long result = Syscall.MEMFD_CREATE.call(text, MFD_CLOEXEC | MFD_ALLOW_SEALING);
      Descriptor file = new Descriptor(Errno.check(result, "create shared memory"));
      try {
        resize(file, bytes);
        return file;
      } catch (LinuxException e) {
        file.close();
        throw e;
      }
    }
  }

  public static void resize(Descriptor file, long bytes) throws LinuxException {
    Errno.check(Syscall.FTRUNCATE.call(file.number(), bytes), "resize shared memory");
  }

  /**
   * Tries to make sure that no access to a file's first bytes can raise SIGBUS, whatever another
   * process does to it, and returns whether that worked. It needs a memfd that is long enough and
   * sealed against shrinking. Huge pages are not safe, since a hole punched in them faults when the
   * pool is empty.
   */
  public static boolean trySeal(Descriptor file, long bytes) throws IOException {
    // Adding fails if the owner has closed the set of seals, which may hold this one already.
    file.fcntl(F_ADD_SEALS, F_SEAL_SHRINK);
    long seals = file.fcntl(F_GET_SEALS, 0);
    if (seals < 0) {
      // Any other file could keep an access waiting for a disk or a server.
      throw new IOException("the shared memory is not a memfd, nor on tmpfs or hugetlbfs");
    }
    return (seals & F_SEAL_SHRINK) != 0
        && fileSystem(file) == TMPFS_MAGIC
        && bytes <= Files.size(Path.of("/proc/self/fd/" + file.number()));
  }

  private static long fileSystem(Descriptor file) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment status = arena.allocate(STATFS_BYTES, 8);
      Errno.check(Syscall.FSTATFS.call(file.number(), status.address()), "inspect shared memory");
      return status.get(JAVA_LONG, 0);
    }
  }
}
