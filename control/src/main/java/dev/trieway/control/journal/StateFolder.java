package dev.trieway.control.journal;

import dev.trieway.control.base.Failure;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** A {@code state_dir}, held by one process at a time. Linux drops the lock when that dies. */
final class StateFolder implements AutoCloseable {
  /** Closing any descriptor of a file drops the process's lock on it, so none is opened twice. */
  private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

  final Path path;

  private final Path realPath;
  private final FileChannel lock;

  /** Writes the records of a new journal. */
  @FunctionalInterface
  public interface Contents {
    void writeTo(JournalFile file) throws IOException;
  }

  private StateFolder(Path path, Path realPath, FileChannel lock) {
    this.path = path;
    this.realPath = realPath;
    this.lock = lock;
  }

  /** Makes the folder, for its owner only, if there is none. */
  static StateFolder lock(Path path) throws IOException {
    if (!Files.isDirectory(path)) {
      Files.createDirectories(
          path, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
      sync(path.toAbsolutePath().resolve(".."));
    }
    Path realPath = path.toRealPath();
    if (!HELD.add(realPath)) {
      throw inUse(path);
    }
    FileChannel channel = null;
    boolean locked = false;
    try {
      channel =
          FileChannel.open(
              path.resolve("lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
      locked = channel.tryLock() != null;
      if (!locked) {
        throw inUse(path);
      }
      return new StateFolder(path, realPath, channel);
    } finally {
      if (!locked) {
        if (channel != null) {
          channel.close();
        }
        HELD.remove(realPath);
      }
    }
  }

  Path journal() {
    return path.resolve("journal");
  }

  /** Puts a whole new journal in the place of the old one. A crash leaves one or the other. */
  void rewrite(Contents contents) throws IOException {
    Path fresh = path.resolve("journal.new");
    try {
      JournalFile file = JournalFile.create(fresh);
      try {
        contents.writeTo(file);
        file.commit();
      } finally {
        file.trimAndClose();
      }
      Files.move(fresh, journal(), StandardCopyOption.ATOMIC_MOVE);
      sync(path);
    } finally {
      Files.deleteIfExists(fresh);
    }
  }

  @Override
  public void close() throws IOException {
    lock.close();
    HELD.remove(realPath);
  }

  private static void sync(Path folder) throws IOException {
    try (FileChannel channel = FileChannel.open(folder)) {
      channel.force(true);
    }
  }

  private static Failure inUse(Path path) {
    return Failure.failed(path + " is in use by another router; give each its own state_dir");
  }
}
