package dev.trieway.control.host;

import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/**
 * How a router tells a program that a former one left on an interface from somebody else's: the
 * interface has an alternative name with the program's id. That needs no file and no privilege
 * beyond CAP_NET_ADMIN, and goes with the interface.
 *
 * <pre>
 * trieway-1-ID           version 1 of the mark, for the program with this id
 * trieway-1-ID-SECONDS   left by a router that stopped: the program's end, on the monotonic clock
 * </pre>
 */
record LingerMarks(NetlinkSocket kernel, int index) {
  private static final Pattern MARK = Pattern.compile("trieway-1-(\\d{1,10})(?:-(\\d{1,12}))?");

  /** {@return whether the interface's program is a router's} */
  static boolean isOurs(XdpMessage link) {
    return link.programId() != 0 && link.otherNames().contains(name(link.programId()));
  }

  /**
   * {@return when its time is up, as a {@link System#nanoTime}} That of a killed router's is not
   * known.
   */
  static OptionalLong endNs(XdpMessage link) {
    return link.otherNames().stream()
        .map(MARK::matcher)
        .filter(mark -> mark.matches() && mark.group(2) != null)
        .mapToLong(mark -> TimeUnit.SECONDS.toNanos(Long.parseLong(mark.group(2))))
        .max();
  }

  static boolean anyAmong(List<String> otherNames) {
    return otherNames.stream().anyMatch(MARK.asMatchPredicate());
  }

  static List<String> of(XdpMessage link) {
    return link.otherNames().stream().filter(MARK.asMatchPredicate()).toList();
  }

  static String name(int programId) {
    return "trieway-1-" + Integer.toUnsignedString(programId);
  }

  void add(String mark) throws IOException {
    kernel.execute(
        "mark an interface as " + mark, out -> XdpMessage.requestOtherName(out, index, mark, true));
  }

  void remove(Collection<String> marks) throws IOException {
    for (String mark : marks) {
      kernel.execute(
          "remove the name " + mark, out -> XdpMessage.requestOtherName(out, index, mark, false));
    }
  }

  /** Takes away the marks and the program that they name, and returns whether that was there. */
  boolean removeAll() throws IOException {
    XdpMessage link = XdpMessage.of(kernel, index);
    if (isOurs(link)) {
      removeProgram(List.of());
    }
    remove(of(link));
    return isOurs(link);
  }

  /** Takes the interface's program away, and then these marks. */
  void removeProgram(Collection<String> marks) throws IOException {
    kernel.execute("remove an XDP program", out -> XdpMessage.requestProgram(out, index, -1, true));
    remove(marks);
  }
}
