package dev.trieway.forwarder.linux;

import java.nio.file.Path;

/** Moves threads between network namespaces. */
public final class NetworkNamespace {
  private static final int CLONE_NEWNET = 0x40000000;

  private NetworkNamespace() {}

  /**
   * Moves the calling platform thread into the namespace that a file stands for. Sockets that it
   * opens and threads that it starts from then on belong there.
   */
  public static void enter(Path namespace) throws LinuxException {
    try (Descriptor file = Descriptor.open(namespace, Descriptor.O_RDONLY)) {
      Errno.check(Syscall.SETNS.call(file.number(), CLONE_NEWNET), "enter " + namespace);
    }
  }
}
