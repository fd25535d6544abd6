package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.flow.Tuple;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** An entry of Linux's connection tracking, for TCP or UDP. */
public record ConntrackEntry(Tuple original, Tuple reply, State state) {
  /**
   * An entry without its tuples. Thousands are read each second, so it is decoded in one pass.
   *
   * @param replyHash a hash of the reply's tuple, as the kernel wrote it
   * @param status the IPS_ bits
   * @param tcpState the TCP_CONNTRACK_ number, or 0 for UDP
   * @param isLiberal whether TCP's flags are as {@link Name#requestRefresh} leaves them
   * @param isSpecial whether it has a helper, a zone or a SYN proxy
   */
  public record State(
      int id,
      int replyHash,
      int status,
      int mark,
      long timeoutSeconds,
      int tcpState,
      boolean isLiberal,
      boolean isSpecial) {
    public static State decode(Message message) {
      int id = 0;
      int replyHash = 0;
      int status = 0;
      int mark = 0;
      long timeoutSeconds = 0;
      int tcpState = 0;
      boolean isLiberal = true;
      boolean isSpecial = false;
      for (AttributeCursor attribute = message.attributes(Nftables.HEADER_BYTES);
          attribute.next(); ) {
        switch (attribute.type()) {
          case ID -> id = attribute.i32();
          case REPLY -> replyHash = Arrays.hashCode(attribute.bytes());
          case STATUS -> status = Integer.reverseBytes(attribute.i32());
          case MARK -> mark = Integer.reverseBytes(attribute.i32());
          case TIMEOUT -> timeoutSeconds = attribute.bigEndian(0, Integer.BYTES);
          case HELPER, ZONE -> isSpecial = true;
          case SYN_PROXY -> {
            // An entry that conntrack or conntrackd has inserted has this attribute too, but filled
            // with zeros.
            for (AttributeCursor field = attribute.nested(0); field.next(); ) {
              isSpecial |= field.i32() != 0;
            }
          }
          case PROTOCOL_INFO -> {
            for (AttributeCursor tcp = attribute.nested(AttributeCursor.HEADER_BYTES);
                tcp.next(); ) {
              tcpState = tcp.type() == TCP_STATE ? tcp.u8(0) : tcpState;
              isLiberal &=
                  (tcp.type() != TCP_FLAGS[0] && tcp.type() != TCP_FLAGS[1])
                      || (tcp.u8(0) & LIBERAL_MASK) == LIBERAL;
            }
          }
          default -> {}
        }
      }
      return new State(id, replyHash, status, mark, timeoutSeconds, tcpState, isLiberal, isSpecial);
    }
  }

  /** The key of a connection in requests. It is encoded only once. */
  public static final class Name {
    private final byte[] encoded;

    /** Either direction's tuple names it. */
    public Name(Tuple tuple) {
      ByteBuffer buffer = ByteBuffer.allocate(128);
      encode(tuple, new MessageWriter(buffer));
      encoded = Arrays.copyOf(buffer.array(), buffer.position());
    }

    public void request(MessageWriter out) {
      out.begin(GET, 0).bytes(encoded).end();
    }

    /**
     * Sets the timeout. For an established TCP connection, it also makes Linux accept segments
     * outside the window.
     */
    public void requestRefresh(MessageWriter out, State state, int seconds) {
      out.begin(NEW, Message.ACKNOWLEDGE).bytes(encoded).bigEndian(TIMEOUT, seconds);
      if (state.tcpState == TCP_ESTABLISHED) {
        Consumer<MessageWriter> flags =
            tcp ->
                IntStream.of(TCP_FLAGS)
                    .forEach(
                        type -> tcp.attribute(type, value -> value.u8(LIBERAL).u8(LIBERAL_MASK)));
        out.nested(PROTOCOL_INFO, info -> info.nested(TCP_INFO, flags));
      }
      out.end();
    }
  }

  public static final int EXPECTED = 0x1;
  public static final int SEEN_REPLY = 0x2;
  public static final int ASSURED = 0x4;
  public static final int CONFIRMED = 0x8;
  public static final int SOURCE_NAT = 0x10;
  public static final int DESTINATION_NAT = 0x20;
  public static final int SOURCE_NAT_DONE = 0x80;
  public static final int DESTINATION_NAT_DONE = 0x100;

  public static final int TCP_ESTABLISHED = 3;

  private static final int NEW = 1 << 8;
  private static final int GET = NEW | 1;

  private static final int ORIGINAL = 1;
  private static final int REPLY = 2;
  private static final int STATUS = 3;
  private static final int PROTOCOL_INFO = 4;
  private static final int HELPER = 5;
  private static final int TIMEOUT = 7;
  private static final int MARK = 8;
  private static final int ID = 12;
  private static final int ZONE = 18;
  private static final int SYN_PROXY = 24;
  private static final int STATUS_MASK = 26;

  private static final int TCP_INFO = 1;
  private static final int TCP_STATE = 1;
  private static final int[] TCP_FLAGS = {4, 5};

  /**
   * Linux no longer sees every segment. So it must not check the window (BE_LIBERAL), check a RST
   * against the last ACK that it saw (MAXACK_SET), or shorten the timeout for data that it saw
   * unacknowledged (DATA_UNACKNOWLEDGED).
   */
  private static final int LIBERAL = 0x08;

  private static final int LIBERAL_MASK = 0x38;

  /** {@return the connection, or null if one of its directions has a zone} */
  public static @Nullable ConntrackEntry decode(Message message) {
    AttributeMap fields = AttributeMap.of(message, Nftables.HEADER_BYTES);
    AttributeMap original = fields.nested(ORIGINAL);
    AttributeMap reply = fields.nested(REPLY);
    return original.has(3) || reply.has(3)
        ? null
        : new ConntrackEntry(tuple(original), tuple(reply), State.decode(message));
  }

  /** {@return whether Linux translates any connection of a family} */
  public static boolean anyTranslated(Family family) throws IOException {
    for (int bit : List.of(SOURCE_NAT, DESTINATION_NAT)) {
      Consumer<MessageWriter> request =
          out -> {
            out.begin(GET, 0).i32(AddressFamily.of(family));
            out.bigEndian(STATUS, bit).bigEndian(STATUS_MASK, bit).end();
          };
      if (!NetlinkSocket.listFirst(
              NetlinkSocket.Service.NETFILTER, 1, "the connections", request, _ -> true)
          .isEmpty()) {
        return true;
      }
    }
    return false;
  }

  private static void encode(Tuple tuple, MessageWriter out) {
    int source = tuple.family() == Family.IPV4 ? 1 : 3;
    Consumer<MessageWriter> addresses =
        ip -> ip.attribute(source, tuple.source()).attribute(source + 1, tuple.destination());
    Consumer<MessageWriter> ports =
        transport ->
            transport
                .attribute(1, value -> value.u8(tuple.protocol()))
                .attribute(2, value -> value.u16(Character.reverseBytes((char) tuple.sourcePort())))
                .attribute(
                    3, value -> value.u16(Character.reverseBytes((char) tuple.destinationPort())));
    out.i32(AddressFamily.of(tuple.family()))
        .nested(ORIGINAL, both -> both.nested(1, addresses).nested(2, ports));
  }

  private static Tuple tuple(AttributeMap fields) {
    AttributeMap ip = fields.nested(1);
    AttributeMap transport = fields.nested(2);
    int source = ip.has(1) ? 1 : 3;
    return new Tuple(
        transport.number(1),
        Address.of(ip.bytes(source)),
        transport.number(2),
        Address.of(ip.bytes(source + 1)),
        transport.number(3));
  }
}
