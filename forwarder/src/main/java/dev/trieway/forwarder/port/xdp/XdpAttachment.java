package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** What keeps a port's program on its interface, in the driver. */
public interface XdpAttachment extends AutoCloseable {
  /** It fails with {@code EBUSY} or {@code EEXIST} if the interface has somebody else's program. */
  void attach(NetworkDevice device, Descriptor program) throws IOException;

  /** Comes in place of {@link #attach}. It removes what a former router has left there. */
  default void removeLeftover(NetworkDevice device) throws IOException {}

  /** {@return whether a former router's program is on the interface still} */
  default boolean inherits(NetworkDevice device) throws IOException {
    return false;
  }

  /** {@return whether the program outlasts the process} */
  default boolean lingers() {
    return false;
  }

  /** Only for a holder that lingers. Every frame meets the old program or the new. */
  default void replace(Descriptor program) throws IOException {
    throw new UnsupportedOperationException("a link's program is attached once");
  }

  @Override
  void close();

  /** {@return a holder whose program goes with the process, however that ends} */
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
