package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;

/**
 * Our end of a TAP interface: each read or write is one Ethernet frame. An interface that was made
 * here goes when the descriptor is closed, however the process ends.
 */
public final class TapDevice extends Descriptor {
  private static final long TUNSETIFF = 0x400454caL;
  private static final long TUNSETCARRIER = 0x400454e2L;
  private static final int SIOCSIFHWADDR = 0x8924;
  private static final short IFF_TAP = 0x0002;
  private static final short IFF_NO_PI = 0x1000;

  private TapDevice(long number) {
    super(number);
  }

  /** Makes the interface, or joins a persistent one of that name. */
  public static TapDevice open(String name, byte[] mac, int mtu) throws IOException {
    try (Arena arena = Arena.ofConfined();
        Descriptor tun = open(Path.of("/dev/net/tun"), O_RDWR | O_NONBLOCK)) {
      MemorySegment request = NetworkDevice.request(arena, name);
      request.set(JAVA_SHORT, NetworkDevice.REQUEST_VALUE, (short) (IFF_TAP | IFF_NO_PI));
      long result = tun.ioctl(TUNSETIFF, request);
      if (result == -Errno.EINVAL || result == -Errno.EBUSY) {
        throw new IOException("cannot make the TAP " + name + ": the name is taken, or not valid");
      }
      Errno.check(result, "make the TAP " + name);
      request.set(JAVA_SHORT, NetworkDevice.REQUEST_VALUE, (short) NetworkDevice.ARPHRD_ETHER);
      request.asSlice(NetworkDevice.REQUEST_VALUE + 2).copyFrom(MemorySegment.ofArray(mac));
      Errno.check(tun.ioctl(SIOCSIFHWADDR, request), "set the address of " + name);
      NetworkDevice.setMtu(name, mtu);
      return new TapDevice(tun.duplicate().number());
    }
  }

  /** Tells Linux whether the link has a peer. Does nothing once the interface is gone. */
  public void setCarrier(boolean up) {
    try (Arena arena = Arena.ofConfined()) {
      ioctl(TUNSETCARRIER, arena.allocateFrom(JAVA_INT, up ? 1 : 0));
    }
  }
}
