package dev.trieway.control.host.xdp;

import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.LongStream;

/**
 * The marks that identify an XDP program as an earlier router's. They are alternative names of the
 * interface, so they need no file and no privilege beyond CAP_NET_ADMIN, and they go away with the
 * interface.
 *
 * <pre>
 * trieway-1-ID           version 1 of the mark, for the program with this id
 * trieway-1-ID-SECONDS   the program's end at the latest, on the monotonic clock
 * trieway-1-ID-routes-N  how many routes of daemons it has, if any
 * </pre>
 */
public record LingerMarks(NetlinkSocket kernel, int index) {
  private static final Pattern MARK =
      Pattern.compile("trieway-1-(\\d{1,10})(?:-(\\d{1,12})|-routes-(\\d{1,12}))?");

  /** {@return whether the interface's program is a router's} */
  public static boolean isOurs(XdpMessage link) {
    return link.programId() != 0 && link.altNames().contains(name(link.programId()));
  }

  /** {@return the program's deadline, as a {@link System#nanoTime}} */
  static OptionalLong endNs(XdpMessage link) {
    return numbers(link, 2).map(TimeUnit.SECONDS::toNanos).max();
  }

  static long routes(XdpMessage link) {
    return numbers(link, 3).max().orElse(0);
  }

  private static LongStream numbers(XdpMessage link, int group) {
    return link.altNames().stream()
        .map(MARK::matcher)
        .filter(mark -> mark.matches() && mark.group(group) != null)
        .mapToLong(mark -> Long.parseLong(mark.group(group)));
  }

  static List<String> withEndAndRoutes(String mark, long endNs, long routes) {
    String end = mark + "-" + TimeUnit.NANOSECONDS.toSeconds(endNs);
    return routes == 0 ? List.of(mark, end) : List.of(mark, end, mark + "-routes-" + routes);
  }

  public static boolean hasMark(List<String> altNames) {
    return altNames.stream().anyMatch(MARK.asMatchPredicate());
  }

  static List<String> withoutMarks(List<String> altNames) {
    return altNames.stream().filter(MARK.asMatchPredicate().negate()).toList();
  }

  static List<String> of(XdpMessage link) {
    return link.altNames().stream().filter(MARK.asMatchPredicate()).toList();
  }

  static String name(int programId) {
    return "trieway-1-" + Integer.toUnsignedString(programId);
  }

  void add(Collection<String> marks) throws IOException {
    change("mark an interface as ", marks, true);
  }

  void remove(Collection<String> marks) throws IOException {
    change("remove the names ", marks, false);
  }

  /** Uses one request, since Linux walks all its IPv6 routes for each. */
  private void change(String action, Collection<String> marks, boolean add) throws IOException {
    if (!marks.isEmpty()) {
      kernel.execute(
          action + String.join(", ", marks),
          out -> XdpMessage.requestAltNames(out, index, marks, add));
    }
  }

  /** Removes the marks and the program that they name, and returns whether that was there. */
  public boolean removeAll() throws IOException {
    XdpMessage link = XdpMessage.of(kernel, index);
    if (isOurs(link)) {
      removeProgram(List.of());
    }
    remove(of(link));
    return isOurs(link);
  }

  /** Removes the interface's program, and then these marks. */
  void removeProgram(Collection<String> marks) throws IOException {
    kernel.execute("remove an XDP program", out -> XdpMessage.requestProgram(out, index, -1, true));
    remove(marks);
  }
}
