package dev.trieway.control.netlink;

import dev.trieway.forwarder.linux.Descriptor;
import java.io.IOException;

/**
 * The ids by which this network namespace refers to others, such as the one that has a veth's peer.
 */
public final class NamespaceIds {
  /** This namespace itself, or one that has no number here. */
  public static final int NONE = -1;

  private static final int GET = 90;
  private static final int HEADER_BYTES = 4;
  private static final int ID = 1;
  private static final int DESCRIPTOR = 3;

  private NamespaceIds() {}

  public static int of(NetlinkSocket kernel, Descriptor namespace) throws IOException {
    return kernel.ask(
        "ask for a namespace's id",
        out -> out.begin(GET, 0).i32(0).attribute(DESCRIPTOR, namespace.number()).end(),
        message -> AttributeMap.of(message, HEADER_BYTES).i32(ID, NONE));
  }
}
