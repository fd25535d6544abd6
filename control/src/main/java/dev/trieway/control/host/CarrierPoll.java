package dev.trieway.control.host;

import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.Stacking;
import java.io.IOException;
import java.util.List;

/**
 * Linux holds back the news of a lost carrier for up to a second after other such news, unless it
 * is asked about the link. It does not for a device that stands on another, or for a bond. So this
 * asks about the rest, a few at a time.
 */
final class CarrierPoll {
  private static final int LINKS_A_POLL = 16;

  private final NetlinkSocket kernel;
  private List<LinkMessage> links = List.of();
  private int next;

  CarrierPoll(NetlinkSocket kernel) {
    this.kernel = kernel;
  }

  void follow(List<LinkMessage> all) {
    links = all.stream().filter(CarrierPoll::mayBeLate).toList();
  }

  void poll() throws IOException {
    int first = next < links.size() ? next : 0;
    next = Math.min(links.size(), first + LINKS_A_POLL);
    kernel.askAll(
        "ask about the ports' interfaces",
        links.subList(first, next),
        LinkMessage::requestState,
        _ -> null);
  }

  /** Linux takes a veth for standing on its peer, unless the two have the same index. */
  private static boolean mayBeLate(LinkMessage link) {
    Stacking stacking = link.stacking();
    Stacking.Peer peer = stacking.peer();
    return peer != null
        ? peer.index() == link.index()
        : stacking.lower() == 0 && !stacking.isBond();
  }
}
