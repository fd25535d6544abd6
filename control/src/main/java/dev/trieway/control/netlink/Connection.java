package dev.trieway.control.netlink;

import dev.trieway.forwarder.table.Tuple;
import java.util.stream.IntStream;
import dev.trieway.fib.Address;
import java.util.List;
import java.io.IOException;
import dev.trieway.fib.Family;
import java.util.function.Consumer;
/**
 * An entry of Linux's connection tracking, for TCP or UDP.
 *
 * @param status the IPS_ bits
 * @param tcpState the TCP_CONNTRACK_ number, or 0 for UDP
 * @param isLiberal whether TCP's flags are as {@link #requestRefresh} leaves them
 * @param isSpecial whether it has a helper, a zone, or sequence numbers to adjust
 */
public record Connection(
    int id, Tuple original, Tuple reply, int status, int mark, long timeoutSeconds, int tcpState, boolean isLiberal, boolean isSpecial) {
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
  private static final int NESTED = 0x8000;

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

  /** Asks for the connection that has a tuple in either direction. */
  public static void request(Tuple tuple, MessageWriter out) {
    encode(tuple, out.begin(GET, 0)).end();
  }

  public static Connection decode(Message message) {
    Fields fields = Fields.of(message, Nftables.HEADER_BYTES);
    Fields tcp = fields.nested(PROTOCOL_INFO).nested(TCP_INFO);
    return new Connection(
        fields.number(ID),
        tuple(fields.nested(ORIGINAL)),
        tuple(fields.nested(REPLY)),
        fields.number(STATUS),
        fields.number(MARK),
        fields.big(TIMEOUT),
        tcp.number(TCP_STATE),
        IntStream.of(TCP_FLAGS).allMatch(type -> !tcp.has(type) || (tcp.bytes(type)[0] & LIBERAL_MASK) == LIBERAL),
        IntStream.of(HELPER, ZONE, SYN_PROXY).anyMatch(fields::has)
            || fields.nested(ORIGINAL).has(3)
            || fields.nested(REPLY).has(3));
  }

  /** {@return whether Linux translates any connection of a family} */
  public static boolean anyTranslated(Family family) throws IOException {
    for (int bit : List.of(SOURCE_NAT, DESTINATION_NAT)) {
      Consumer<MessageWriter> request =
          out -> {
            out.begin(GET, 0).i32(AddressFamily.of(family));
            out.attribute(STATUS, Integer.reverseBytes(bit)).attribute(STATUS_MASK, Integer.reverseBytes(bit)).end();
          };
      if (!NetlinkSocket.listFirst(NetlinkSocket.Service.NETFILTER, 1, "the connections", request, _ -> true).isEmpty()) {
        return true;
      }
    }
    return false;
  }

  /** Sets the timeout, and has Linux accept an established connection's segments wherever they lie. */
  public void requestRefresh(MessageWriter out, int seconds) {
    encode(original, out.begin(NEW, Message.ACKNOWLEDGE)).attribute(TIMEOUT, Integer.reverseBytes(seconds));
    if (tcpState == TCP_ESTABLISHED) {
      Consumer<MessageWriter> flags =
          tcp -> IntStream.of(TCP_FLAGS).forEach(type -> tcp.attribute(type, value -> value.u8(LIBERAL).u8(LIBERAL_MASK)));
      out.attribute(NESTED | PROTOCOL_INFO, info -> info.attribute(NESTED | TCP_INFO, flags));
    }
    out.end();
  }

  private static MessageWriter encode(Tuple tuple, MessageWriter out) {
    int source = tuple.family() == Family.IPV4 ? 1 : 3;
    Consumer<MessageWriter> addresses = ip -> ip.attribute(source, tuple.source()).attribute(source + 1, tuple.destination());
    Consumer<MessageWriter> ports =
        transport ->
            transport
                .attribute(1, value -> value.u8(tuple.protocol()))
                .attribute(2, value -> value.u16(Character.reverseBytes((char) tuple.sourcePort())))
                .attribute(3, value -> value.u16(Character.reverseBytes((char) tuple.destinationPort())));
    return out.i32(AddressFamily.of(tuple.family()))
        .attribute(NESTED | ORIGINAL, both -> both.attribute(NESTED | 1, addresses).attribute(NESTED | 2, ports));
  }

  private static Tuple tuple(Fields fields) {
    Fields ip = fields.nested(1);
    Fields transport = fields.nested(2);
    int source = ip.has(1) ? 1 : 3;
    return new Tuple(
        transport.number(1), Address.of(ip.bytes(source)), transport.number(2), Address.of(ip.bytes(source + 1)), transport.number(3));
  }
}
