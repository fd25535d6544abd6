package dev.trieway.control.host;

import dev.trieway.config.PortConfig;
import dev.trieway.control.netlink.InterfaceNews;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NetlinkSocket;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Sorts rtnetlink's news by whether it touches a port. */
final class HostNews {
  private Set<Integer> indexes = Set.of();
  private Set<String> names = Set.of();

  /** Says which interfaces matter from now on: the ports', and those under and above them. */
  void follow(List<PortConfig> ports, HostTables tables) {
    names =
        ports.stream()
            .map(PortConfig::linuxInterface)
            .filter(Objects::nonNull)
            .collect(Collectors.toSet());
    Set<Integer> passed =
        names.stream()
            .flatMap(name -> Stream.ofNullable(tables.link(name)))
            .flatMap(link -> Stacks.passedBy(link, tables).stream())
            .map(LinkMessage::index)
            .collect(Collectors.toSet());
    indexes =
        tables.links().stream()
            .filter(
                link -> passed.contains(link.index()) || passed.contains(link.stacking().lower()))
            .map(LinkMessage::index)
            .collect(Collectors.toSet());
  }

  /**
   * Reads all that waits, and returns whether there was any.
   *
   * @param urgent is run at each message that may change a transit packet's fate
   */
  boolean read(NetlinkSocket socket, Runnable urgent) throws IOException {
    return socket.readAllNews(
        message -> {
          if (touchesPort(message)) {
            urgent.run();
          }
        },
        urgent);
  }

  private boolean touchesPort(Message message) {
    int index = InterfaceNews.indexOf(message);
    LinkMessage link = message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
    return index == InterfaceNews.ALL
        || indexes.contains(index)
        || (link != null
            && (names.contains(link.name())
                || indexes.contains(link.stacking().lower())
                || indexes.contains(link.master())));
  }
}
