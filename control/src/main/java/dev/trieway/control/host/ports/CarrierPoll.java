package dev.trieway.control.host.ports;

import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Detects a lost carrier quickly. Linux delays that notification by up to a second after another
 * link event, unless it is asked about the link. It never delays it for a bond, or for a device on
 * top of another. So this polls the other links, if they have sent packets recently.
 */
final class CarrierPoll {
  static final Duration PERIOD = Duration.ofMillis(25);

  /** How long a link counts as busy after a packet. */
  private static final Duration BUSY = Duration.ofSeconds(5);

  private final NetlinkSocket kernel;
  private final NextHopTable nextHops;
  private final Map<String, Long> lastPacketNs = new HashMap<>();
  private Map<String, Long> packets = Map.of();
  private Map<String, LinkMessage> links = Map.of();
  private List<LinkMessage> busy = List.of();

  CarrierPoll(NetlinkSocket kernel, NextHopTable nextHops) {
    this.kernel = kernel;
    this.nextHops = nextHops;
  }

  /** Sets the interface by which each port's packets leave. */
  void follow(Map<String, LinkMessage> byPort) {
    links = new HashMap<>(byPort);
    links.values().removeIf(link -> !mayNotifyLate(link));
  }

  /** {@return whether any link is to be polled} */
  boolean findBusy() {
    long nowNs = System.nanoTime();
    Map<String, Long> before = packets;
    packets = links.isEmpty() ? Map.of() : nextHops.packetsByPort();
    packets.forEach((port, count) -> {
      if (!count.equals(before.get(port))) {
        lastPacketNs.put(port, nowNs);
      }
    });
    lastPacketNs.values().removeIf(atNs -> nowNs - atNs > BUSY.toNanos());
    busy =
        lastPacketNs.keySet().stream()
            .flatMap(port -> Stream.ofNullable(links.get(port)))
            .distinct()
            .toList();
    return !busy.isEmpty();
  }

  void poll() throws IOException {
    for (int first = 0; first < busy.size(); first += NetlinkSocket.BATCH) {
      List<LinkMessage> some =
          busy.subList(first, Math.min(busy.size(), first + NetlinkSocket.BATCH));
      kernel.askAll("ask about the ports' interfaces", some, LinkMessage::requestState, _ -> null);
    }
  }

  /** Linux treats a veth as a device on top of its peer, unless the two have the same index. */
  private static boolean mayNotifyLate(LinkMessage link) {
    LinkInfo info = link.info();
    LinkInfo.Peer peer = info.peer();
    return peer != null ? peer.index() == link.index() : info.lower() == 0 && !info.isBond();
  }
}
