package dev.trieway.control.host.xdp;

import dev.trieway.config.PortConfig;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.netlink.InterfaceNotifications;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NotificationSocket;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Sorts rtnetlink's news by whether it touches a port. */
public final class NotificationFilter {
  private Set<Integer> indexes = Set.of();
  private Set<String> names = Set.of();
  private final Map<Integer, LinkMessage> links = new HashMap<>();

  /** Says which interfaces matter from now on: the ports', and those under and above them. */
  public void follow(List<PortConfig> ports, InterfaceTable tables) {
    links.clear();
    tables.links().forEach(link -> links.put(link.index(), link));
    names =
        ports.stream()
            .map(PortConfig::linuxInterface)
            .filter(Objects::nonNull)
            .collect(Collectors.toSet());
    Set<Integer> passed =
        names.stream()
            .flatMap(name -> Stream.ofNullable(tables.link(name)))
            .flatMap(link -> StackedDevices.passedBy(link, tables).stream())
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
  public boolean read(NotificationSocket socket, Runnable urgent) throws IOException {
    boolean[] any = new boolean[1];
    socket.readAll(
        message -> {
          if (!isOnlyAboutMarks(message)) {
            any[0] = true;
            if (touchesPort(message)) {
              urgent.run();
            }
          }
        },
        () -> {
          any[0] = true;
          urgent.run();
        });
    return any[0];
  }

  /** A router that is to linger renews its marks now and then. */
  private boolean isOnlyAboutMarks(Message message) {
    LinkMessage link = message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
    LinkMessage old = link == null ? null : links.replace(link.index(), link);
    return link != null
        && old != null
        && !old.equals(link)
        && withoutMarks(old).equals(withoutMarks(link));
  }

  private static LinkMessage withoutMarks(LinkMessage link) {
    return link.withOtherNames(LingerMarks.others(link.otherNames()));
  }

  private boolean touchesPort(Message message) {
    int index = InterfaceNotifications.indexOf(message);
    LinkMessage link = message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
    return index == InterfaceNotifications.ALL
        || indexes.contains(index)
        || (link != null
            && (names.contains(link.name())
                || indexes.contains(link.stacking().lower())
                || indexes.contains(link.master())));
  }
}
