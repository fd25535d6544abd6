package dev.trieway.control.command;

import dev.trieway.control.base.Failure;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Standard output, unbuffered. {@code System.out} and {@code PrintWriter} swallow errors; this
 * stream throws unchecked exceptions instead, so a command stops when its reader has gone, and
 * fails when the disk is full.
 */
public final class StandardOutput extends OutputStream {
  private static final Path DESCRIPTOR = Path.of("/proc/self/fd/1");

  private final OutputStream out = new FileOutputStream(FileDescriptor.out);

  /** The reader closed its end of the pipe, as {@code head} does. */
  static final class ReaderGone extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  public static boolean isTerminal() {
    String target = target();
    return target.startsWith("/dev/pts/") || target.startsWith("/dev/tty");
  }

  @Override
  public void write(int value) {
    write(new byte[] {(byte) value}, 0, 1);
  }

  @Override
  public void write(byte[] bytes, int offset, int length) {
    try {
      out.write(bytes, offset, length);
    } catch (IOException e) {
      // Java gives no errno, and the message depends on the locale.
      if (target().startsWith("pipe:") || "Broken pipe".equals(e.getMessage())) {
        throw new ReaderGone();
      }
      throw Failure.failed("cannot write to standard output", e);
    }
  }

  private static String target() {
    try {
      return Files.readSymbolicLink(DESCRIPTOR).toString();
    } catch (IOException e) {
      return "";
    }
  }
}
