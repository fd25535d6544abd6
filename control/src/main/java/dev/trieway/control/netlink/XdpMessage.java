package dev.trieway.control.netlink;

import java.io.IOException;
import java.util.Collection;
import java.util.List;

/**
 * An interface's XDP program and alternative names. A program that is attached by netlink belongs
 * to no process, and stays until it is replaced or removed.
 *
 * @param programId 0 for none
 */
public record XdpMessage(int programId, List<String> altNames) {
  private static final int ADD_PROPERTY = 108;
  private static final int DELETE_PROPERTY = 109;

  private static final int XDP = 43;
  private static final int ALT_NAME = 53;

  private static final int DESCRIPTOR = 1;
  private static final int FLAGS = 3;
  private static final int PROGRAM_ID = 4;
  private static final int ONLY_IF_FREE = 1;
  private static final int IN_DRIVER = 1 << 2;

  public static XdpMessage of(NetlinkSocket kernel, int index) throws IOException {
    return kernel.ask(
        "ask about interface " + index,
        out -> begin(out, LinkMessage.GET, index).end(),
        XdpMessage::decode);
  }

  /** Attaches the program with this descriptor, or with -1 removes the present one. */
  public static void requestProgram(MessageWriter out, int index, int descriptor, boolean replace) {
    begin(out, LinkMessage.SET, index)
        .nested(
            XDP,
            xdp ->
                xdp.attribute(DESCRIPTOR, descriptor)
                    .attribute(FLAGS, IN_DRIVER | (replace ? 0 : ONLY_IF_FREE)))
        .end();
  }

  /** Does what {@code ip link property add} or {@code del} does. */
  public static void requestAltNames(
      MessageWriter out, int index, Collection<String> names, boolean add) {
    begin(out, add ? ADD_PROPERTY : DELETE_PROPERTY, index)
        .nested(
            LinkMessage.PROPERTIES, list -> names.forEach(name -> list.attribute(ALT_NAME, name)))
        .end();
  }

  private static MessageWriter begin(MessageWriter out, int type, int index) {
    return out.begin(type, 0).i32(0).i32(index).i32(0).i32(0);
  }

  private static XdpMessage decode(Message message) {
    AttributeMap fields = AttributeMap.of(message, LinkMessage.HEADER_BYTES);
    return new XdpMessage(fields.nested(XDP).i32(PROGRAM_ID), LinkMessage.altNames(fields));
  }
}
