package dev.trieway.forwarder.linux;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** Works in other network namespaces, which needs CAP_SYS_ADMIN. */
public final class NetworkNamespace {
  private static final int CLONE_NEWNET = 0x40000000;

  private NetworkNamespace() {}

  /** {@return the namespace that a file stands for, opened} */
  public static Descriptor open(Path namespace) throws LinuxException {
    return Descriptor.open(namespace, Descriptor.O_RDONLY);
  }

  /**
   * Runs an action on a new thread in a namespace. Sockets that it opens and threads that it starts
   * stay there afterwards.
   */
  public static <T> T call(Path namespace, Callable<T> action) throws IOException {
    FutureTask<T> task =
        new FutureTask<>(() -> {
          try (Descriptor file = open(namespace)) {
            Errno.check(Syscall.SETNS.call(file.number(), CLONE_NEWNET), "enter " + namespace);
          }
          return action.call();
        });
    Thread.ofPlatform().name(namespace.toString()).start(task);
    try {
      return task.get();
    } catch (InterruptedException e) {
      task.cancel(true);
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while waiting for " + namespace);
    } catch (ExecutionException e) {
      switch (e.getCause()) {
        case IOException failure -> throw failure;
        case RuntimeException failure -> throw failure;
        case Error failure -> throw failure;
        case null, default -> throw new IOException(e);
      }
    }
  }
}
