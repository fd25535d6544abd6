package dev.trieway.forwarder.port.xdp;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** What keeps a port's program on its interface, in the driver. */
public interface XdpHolder extends AutoCloseable {
  /** It fails with {@code EBUSY} or {@code EEXIST} if the interface has somebody else's program. */
  void attach(NetworkDevice device, Descriptor program) throws IOException;

  /** {@return whether a former router's program is on the interface still} */
  default boolean inherits(NetworkDevice device) throws IOException {
    return false;
  }

  /** Every frame meets the old program or the new. */
  void replace(Descriptor program) throws IOException;

  @Override
  void close();

  /** {@return a holder whose program goes with the process, however that ends} */
  static XdpHolder byLink() {
    return new XdpHolder() {
      private @Nullable Descriptor link;

      @Override
      public void attach(NetworkDevice device, Descriptor program) throws LinuxException {
        Handover.retry(Errno.EBUSY, () -> link = Bpf.attachXdp(program, device));
      }

      @Override
      public void replace(Descriptor program) throws LinuxException {
        Bpf.replace(requireNonNull(link), program);
      }

      @Override
      public void close() {
        CloseHelper.close(link);
      }
    };
  }
}
