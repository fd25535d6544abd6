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
 * Linux holds back the news of a lost carrier for up to a second after other such news, unless it
 * is asked about the link. It does not for a device that stands on another, or for a bond. So this
 * asks about the rest, as far as packets have left by them lately.
 */
public final class CarrierPoll {
  public static final Duration PERIOD = Duration.ofMillis(25);

  /** How long a link counts as busy after a packet. */
  private static final Duration BUSY = Duration.ofSeconds(5);

  private final NetlinkSocket kernel;
  private final NextHopTable nextHops;
  private final Map<String, Long> lastPacketNs = new HashMap<>();
  private Map<String, Long> packets = Map.of();
  private Map<String, LinkMessage> links = Map.of();
  private List<LinkMessage> busy = List.of();

  public CarrierPoll(NetlinkSocket kernel, NextHopTable nextHops) {
    this.kernel = kernel;
    this.nextHops = nextHops;
  }

  /** Sets the interface by which each port's packets leave. */
  public void follow(Map<String, LinkMessage> byPort) {
    links = new HashMap<>(byPort);
    links.values().removeIf(link -> !mayBeLate(link));
  }

  /** {@return whether any link is to be polled} */
  public boolean findBusy() {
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

  public void poll() throws IOException {
    for (int first = 0; first < busy.size(); first += NetlinkSocket.BATCH) {
      List<LinkMessage> some =
          busy.subList(first, Math.min(busy.size(), first + NetlinkSocket.BATCH));
      kernel.askAll("ask about the ports' interfaces", some, LinkMessage::requestState, _ -> null);
    }
  }

  /** Linux takes a veth for standing on its peer, unless the two have the same index. */
  private static boolean mayBeLate(LinkMessage link) {
    LinkInfo stacking = link.stacking();
    LinkInfo.Peer peer = stacking.peer();
    return peer != null
        ? peer.index() == link.index()
        : stacking.lower() == 0 && !stacking.isBond();
  }
}
