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

/** Tells which rtnetlink notifications concern a port. */
public final class NotificationFilter {
  private Set<Integer> indexes = Set.of();
  private Set<String> names = Set.of();
  private final Map<Integer, LinkMessage> links = new HashMap<>();

  /**
   * Sets the interfaces that matter: those of the ports, and the devices under and on top of them.
   */
  public void follow(List<PortConfig> ports, InterfaceTable interfaces) {
    links.clear();
    interfaces.links().forEach(link -> links.put(link.index(), link));
    names =
        ports.stream()
            .map(PortConfig::linuxInterface)
            .filter(Objects::nonNull)
            .collect(Collectors.toSet());
    Set<Integer> traversed =
        names.stream()
            .flatMap(name -> Stream.ofNullable(interfaces.link(name)))
            .flatMap(link -> StackedDevices.traversedBy(link, interfaces).stream())
            .map(LinkMessage::index)
            .collect(Collectors.toSet());
    indexes =
        interfaces.links().stream()
            .filter(
                link -> traversed.contains(link.index()) || traversed.contains(link.info().lower()))
            .map(LinkMessage::index)
            .collect(Collectors.toSet());
  }

  /**
   * Reads the queued notifications, and returns whether any was about more than linger marks.
   *
   * @param urgent runs for each notification that may change how a transit packet is handled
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

  /**
   * A router with {@code linger} rewrites its marks periodically, which must not count as a change.
   */
  private boolean isOnlyAboutMarks(Message message) {
    LinkMessage link = message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
    LinkMessage old = link == null ? null : links.replace(link.index(), link);
    return link != null
        && old != null
        && !old.equals(link)
        && withoutMarks(old).equals(withoutMarks(link));
  }

  private static LinkMessage withoutMarks(LinkMessage link) {
    return link.withAltNames(LingerMarks.withoutMarks(link.altNames()));
  }

  private boolean touchesPort(Message message) {
    int index = InterfaceNotifications.indexOf(message);
    LinkMessage link = message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
    return index == InterfaceNotifications.ALL
        || indexes.contains(index)
        || (link != null
            && (names.contains(link.name())
                || indexes.contains(link.info().lower())
                || indexes.contains(link.master())));
  }
}
