package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a route depends on. When one of these changes, Linux removes or revives the route without a
 * notification.
 *
 * @param links the interfaces of its next hops, dead or alive
 * @param isSimple whether it has one next hop, which is alive
 * @param source its {@code src}, unless Linux made the route for that address and will report its
 *     deletion
 */
public record RouteDependencies(List<Integer> links, boolean isSimple, @Nullable Address source) {
  private static final int SOURCE = 7;

  public static RouteDependencies decode(Message message) {
    List<Integer> links = new ArrayList<>(1);
    Address source = null;
    for (AttributeCursor attribute = message.attributes(RouteMessage.HEADER_BYTES);
        attribute.next(); ) {
      switch (attribute.type()) {
        case RouteMessage.OIF -> links.add(attribute.i32());
        case SOURCE ->
            source = message.u8(5) == RuleMessage.PROTOCOL_KERNEL ? null : attribute.address(0);
        case RouteMessage.MULTIPATH -> {
          for (AttributeCursor member = attribute.nested(0); member.next(); ) {
            links.add(member.i32());
          }
        }
        default -> {}
      }
    }
    return new RouteDependencies(
        links, links.size() == 1 && (message.i32(8) & RouteMessage.HOP_DEAD) == 0, source);
  }
}
