package dev.trieway.forwarder.policy;

import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.memory.Mem;

/** Finds a packet's rule in a {@link PolicyTable}. It allocates nothing. */
public final class Classifier {
  /** A reused copy of the packet fields that rules match on. */
  public static final class Headers {
    /** The lookup results from the {@link AddressTries}. */
    public int source;

    public int destination;
    public boolean ipv6;
    public int protocol;
    public int fragment;
    public int dscp;
    public int length;

    /** The transport header's first four bytes: the ports, or from ICMP's type on. */
    public int firstWord;

    public int tcpFlags;
  }

  private final long area;
  private final int rowShift;
  private final int sourceRows;
  private final int destinationRows;

  // For each field, the offset of its classes in the high 32 bits and of its rows in the low, or 0
  // if no rule matches on it
  private final long family;
  private final long protocol;
  private final long fragment;
  private final long dscp;
  private final long length;
  private final long sourcePort;
  private final long destinationPort;
  private final long tcpFlags;
  private final long icmpType;

  public Classifier(PolicyTable table) {
    PolicyLayout layout = table.layout;
    area = table.area.address();
    rowShift = layout.rowShift();
    sourceRows = layout.sourceRows();
    destinationRows = layout.destinationRows();
    family = column(layout, RuleField.FAMILY);
    protocol = column(layout, RuleField.PROTOCOL);
    fragment = column(layout, RuleField.FRAGMENT);
    dscp = column(layout, RuleField.DSCP);
    length = column(layout, RuleField.LENGTH);
    sourcePort = column(layout, RuleField.SOURCE_PORT);
    destinationPort = column(layout, RuleField.DESTINATION_PORT);
    tcpFlags = column(layout, RuleField.TCP_FLAGS);
    icmpType = column(layout, RuleField.ICMP_TYPE);
  }

  /** {@return how many bytes of a protocol's header the filter needs} */
  public static int headerBytes(int protocol) {
    return switch (protocol) {
      case IpProtocol.TCP -> 20;
      case IpProtocol.UDP, IpProtocol.SCTP, IpProtocol.ICMP, IpProtocol.ICMPV6 -> 4;
      default -> 0;
    };
  }

  /** {@return the index of the first matching rule, starting at {@code firstRule}} */
  public int match(int firstRule, Headers packet) {
    int rule = firstRule & -Long.SIZE;
    long bits = matchingBits(area + rule / Byte.SIZE, packet) & -1L << firstRule;
    while (bits == 0) {
      rule += Long.SIZE;
      bits = matchingBits(area + rule / Byte.SIZE, packet);
    }
    return rule + Long.numberOfTrailingZeros(bits);
  }

  /** {@return the matching rules among 64} Bit 1 of the protocol tells ICMPv6 from ICMP. */
  private long matchingBits(long word, Headers packet) {
    return Mem.getLong(word + sourceRows + ((packet.source + 1L) << rowShift))
        & Mem.getLong(word + destinationRows + ((packet.destination + 1L) << rowShift))
        & row(word, family, packet.ipv6 ? 1 : 0)
        & row(word, protocol, packet.protocol)
        & row(word, fragment, packet.fragment)
        & row(word, dscp, packet.dscp)
        & row(word, length, Math.min(packet.length, 0xFFFF))
        & row(word, sourcePort, packet.firstWord >>> 16)
        & row(word, destinationPort, packet.firstWord & 0xFFFF)
        & row(word, tcpFlags, packet.tcpFlags)
        & row(word, icmpType, packet.firstWord >>> 24 | (packet.protocol & 2) << 7);
  }

  private long row(long word, long column, int value) {
    if (column == 0) {
      return -1;
    }
    long number = Mem.getU16(area + (column >>> 32) + (long) value * Character.BYTES);
    return Mem.getLong(word + (int) column + (number << rowShift));
  }

  private static long column(PolicyLayout layout, RuleField field) {
    PolicyLayout.Column column = layout.fields().get(field);
    return column == null ? 0 : (long) column.classes() << 32 | column.rows();
  }
}
