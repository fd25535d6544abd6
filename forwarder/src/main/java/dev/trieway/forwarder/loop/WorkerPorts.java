package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A worker's ports by number, and the router's own addresses on them. */
final class WorkerPorts {
  private PortState[] byNumber = {};

  /** {@return the port, or {@link PortState#ABSENT}} */
  PortState get(int number) {
    return number < byNumber.length ? byNumber[number] : PortState.ABSENT;
  }

  void set(int number, PortState port) {
    int length = byNumber.length;
    if (number >= length) {
      byNumber = Arrays.copyOf(byNumber, number + 1);
      Arrays.fill(byNumber, length, number, PortState.ABSENT);
    }
    byNumber[number] = port;
  }

  List<PortState> all() {
    return Arrays.stream(byNumber).filter(port -> !port.isAbsent()).toList();
  }

  /**
   * {@return the source address for a message to a peer behind a port, or null} The port's own
   * addresses come first, then those of the other ports in its table.
   */
  @Nullable Address sourceFor(PortState port, Family family, long high, long low) {
    Address source = sourceOn(port, family, high, low);
    for (int i = 0; source == null && i < byNumber.length; i++) {
      if (byNumber[i].settings.table() == port.settings.table()) {
        source = sourceOn(byNumber[i], family, 0, 0);
      }
    }
    return source;
  }

  /**
   * Prefers an address in the peer's subnet. A link-local address is used only if the peer is in
   * its subnet.
   */
  private static @Nullable Address sourceOn(PortState port, Family family, long high, long low) {
    Address first = null;
    for (InterfaceAddress own : port.addresses) {
      Address address = own.address();
      if (address.family() != family) {
        continue;
      }
      if (sharedBits(address, high, low) >= own.subnet().length()) {
        return address;
      }
      if (first == null && !IpForward.isLinkLocal(family == Family.IPV6, address.high())) {
        first = address;
      }
    }
    return first;
  }

  /** {@return whether a packet's destination is an address of the port that it came by} */
  static boolean isForIngress(Packet packet) {
    for (InterfaceAddress own : packet.ingress.addresses) {
      if (own.address().family() == packet.family()
          && sharedBits(own.address(), packet.destinationHigh, packet.destinationLow) == 128) {
        return true;
      }
    }
    return false;
  }

  /** {@return whether this is the broadcast address of a port's subnet} A /31 has none. */
  static boolean isBroadcast(PortState port, int address) {
    for (InterfaceAddress own : port.addresses) {
      int length = own.subnet().length();
      if (own.address().family() == Family.IPV4
          && length < 31
          && address == (own.address().toInt() | -1 >>> length)) {
        return true;
      }
    }
    return false;
  }

  private static int sharedBits(Address address, long high, long low) {
    return address.high() != high
        ? Long.numberOfLeadingZeros(address.high() ^ high)
        : 64 + Long.numberOfLeadingZeros(address.low() ^ low);
  }
}
