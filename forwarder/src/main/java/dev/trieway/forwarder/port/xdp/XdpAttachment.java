package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** Attaches a port's program to its interface in native mode, and keeps it there. */
public interface XdpAttachment extends AutoCloseable {
  /** It fails with {@code EBUSY} or {@code EEXIST} if the interface has somebody else's program. */
  void attach(NetworkDevice device, Descriptor program) throws IOException;

  /**
   * Called in place of {@link #attach} if the port gets no program. It removes one that an earlier
   * router left.
   */
  default void removeLeftover(NetworkDevice device) throws IOException {}

  /** {@return whether an earlier router's program is still attached to the interface} */
  default boolean inherits(NetworkDevice device) throws IOException {
    return false;
  }

  /** {@return whether the program outlasts the process} */
  default boolean lingers() {
    return false;
  }

  /** Replaces the program atomically. Only an attachment that lingers supports it. */
  default void replace(Descriptor program) throws IOException {
    throw new UnsupportedOperationException("a link's program is attached once");
  }

  @Override
  void close();

  /** {@return an attachment by BPF link, which Linux detaches however the process ends} */
  static XdpAttachment byLink() {
    return new XdpAttachment() {
      private @Nullable Descriptor link;

      @Override
      public void attach(NetworkDevice device, Descriptor program) throws LinuxException {
        ReleaseWait.retry(Errno.EBUSY, () -> link = Bpf.attachXdp(program, device));
      }

      @Override
      public void close() {
        CloseHelper.close(link);
      }
    };
  }
}
