package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.BitSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The matches and targets of iptables, which iptables-nft puts into rules as they are. Each has its
 * structure from include/uapi/linux/netfilter, in the host's byte order.
 */
final class IptablesExtensions {
  /** The matches whose result is unknown here, but which have no side effect. */
  private static final Set<String> UNKNOWN_MATCHES =
      Set.of(
          "mac", "set", "owner", "time", "string", "u32", "bpf", "ecn", "tcpmss", "sctp", "dccp",
          "esp", "realm", "cpu", "socket");

  /** The targets that neither accept nor drop a packet. */
  private static final Set<String> HARMLESS_TARGETS =
      Set.of(
          "LOG",
          "NFLOG",
          "TRACE",
          "AUDIT",
          "TCPMSS",
          "TCPOPTSTRIP",
          "CLASSIFY",
          "CHECKSUM",
          "MARK",
          "CONNMARK",
          "CT",
          "TEE",
          "RATEEST",
          "IDLETIMER");

  private final HookContext context;
  private final ByteBuffer info;
  private final int revision;

  private IptablesExtensions(HookContext context, Nftables.Expression expression) {
    this.context = context;
    info = infoOf(expression);
    revision = expression.fields().number(2);
  }

  /** {@return the statement for a match, or none for a comment} */
  static Optional<Statement> match(HookContext context, Nftables.Expression expression) {
    String name = RulesetSummary.nameOf(expression);
    if (name.equals("comment")) {
      return Optional.empty();
    }
    MatchResult match = new IptablesExtensions(context, expression).match(name);
    return Optional.of(
        match == null
            ? Statement.Effect.always(Statement.Kind.CONDITION, "-m " + name)
            : new Statement.When(match, "-m " + name));
  }

  static Statement target(HookContext context, Nftables.Expression expression) {
    String name = RulesetSummary.nameOf(expression);
    if (name.equals("NOTRACK") || (name.equals("CT") && saysNotrack(expression))) {
      return new Statement.Untrack();
    } else if (name.equals("CONNMARK")
        && context.isTracked()
        && infoOf(expression).getInt(0) == 0) {
      // It only copies between the packet's mark and the connection's, or clears bits.
      return new Statement.Effect(
          context.connectionMark().isZero().not(), Statement.Kind.HARMLESS, name);
    }
    return Statement.Effect.always(
        name.equals("REJECT")
            ? Statement.Kind.REJECTS
            : HARMLESS_TARGETS.contains(name) ? Statement.Kind.HARMLESS : Statement.Kind.UNKNOWN,
        name);
  }

  static boolean saysNotrack(Nftables.Expression ct) {
    return (infoOf(ct).getChar(0) & 1) != 0;
  }

  static boolean namesTimeout(Nftables.Expression ct) {
    return ct.fields().number(2) > 0 && infoOf(ct).get(28) != 0;
  }

  private static ByteBuffer infoOf(Nftables.Expression expression) {
    return ByteBuffer.wrap(expression.fields().bytes(3)).order(ByteOrder.nativeOrder());
  }

  /** {@return the condition, or null if the match may have a side effect} */
  private @Nullable MatchResult match(String name) {
    boolean ipv6 = context.family() == Family.IPV6;
    return switch (name + "/" + revision) {
      case "tcp/0" -> tcp();
      case "udp/0" ->
          context
              .hasTransport(Integer.BYTES)
              .and(ports(true, 0, flag(8, 0x1)))
              .and(ports(false, 4, flag(8, 0x2)));
      case "multiport/1" -> multiport();
      case "icmp/0", "icmp6/0" -> icmp(ipv6);
      case "conntrack/2", "conntrack/3" -> conntrack();
      case "state/0" -> context.connectionState().isMasked(info.getInt(0), 0).not();
      case "mark/1" -> marked(context.mark());
      case "connmark/1" -> context.hasConnection().and(marked(context.connectionMark()));
      case "addrtype/1" ->
          addressType(true, 0, flag(4, 0x1)).and(addressType(false, 2, flag(4, 0x2)));
      case "rpfilter/0" -> context.hasRouteBack(!flag(0, 0x1)).invertedIf(flag(0, 0x8));
      case "iprange/1" -> addresses(true, 0, 0x1).and(addresses(false, 32, 0x2));
      case "devgroup/0" -> group(true, 4, 0x1).and(group(false, 12, 0x4));
      case "length/0" ->
          MatchResult.between(PacketField.LENGTH, info.getChar(0), info.getChar(2))
              .invertedIf(u8(4) != 0);
      case "dscp/0" -> MatchResult.of(PacketField.DSCP, dscp -> (dscp == u8(0)) != (u8(1) != 0));
      case "tos/1" ->
          flag(0, 0x3)
              ? MatchResult.UNKNOWN
              : MatchResult.of(
                  PacketField.DSCP, dscp -> ((dscp << 2 & u8(0)) == u8(1)) != (u8(2) != 0));
      case "ttl/0", "hl/0" -> ttl(ipv6 ? Ipv6.HOP_LIMIT : Ipv4.TTL);
      // A routed packet is unicast, has crossed no bridge, and has met no IPsec policy.
      case "pkttype/0" -> MatchResult.of(info.getInt(0) == 0).invertedIf(info.getInt(4) != 0);
      case "physdev/0" ->
          context.host().hasBridge()
              ? MatchResult.UNKNOWN
              : MatchResult.of((u8(65) & ~u8(64)) == 0);
      case "policy/0" -> MatchResult.of(flag(304, 0x4));
      case "rt/0", "frag/0", "hbh/0", "dst/0" -> context.isPlain().not();
      default -> UNKNOWN_MATCHES.contains(name) ? MatchResult.UNKNOWN : null;
    };
  }

  private MatchResult tcp() {
    MatchResult flags =
        MatchResult.of(PacketField.TCP_FLAGS, bits -> ((bits & u8(9)) == u8(10)) != flag(11, 0x4));
    MatchResult all =
        context
            .hasTransport(Tcp.HEADER)
            .and(ports(true, 0, flag(11, 0x1)))
            .and(ports(false, 4, flag(11, 0x2)))
            .and(flags);
    return u8(8) == 0 ? all : all.uncertain();
  }

  private MatchResult ports(boolean source, int at, boolean inverted) {
    return MatchResult.between(context.port(source), info.getChar(at), info.getChar(at + 2))
        .invertedIf(inverted);
  }

  private MatchResult multiport() {
    BitSet ports = new BitSet();
    for (int i = 0; i < u8(1); i++) {
      int first = info.getChar(2 + 2 * i);
      i += u8(32 + i) != 0 ? 1 : 0;
      ports.set(first, Math.max(first, info.getChar(2 + 2 * i) + 1));
    }
    MatchResult source =
        u8(0) == 1 ? MatchResult.NEVER : MatchResult.of(context.port(true), ports, new BitSet());
    MatchResult destination =
        u8(0) == 0 ? MatchResult.NEVER : MatchResult.of(context.port(false), ports, new BitSet());
    MatchResult loads = context.hasTransport(Integer.BYTES);
    return loads
        .and(source.or(destination).invertedIf(u8(47) != 0))
        .or(new MatchResult(List.of(), null, loads.maybe()));
  }

  private MatchResult icmp(boolean ipv6) {
    MatchResult type =
        !ipv6 && u8(0) == 0xFF
            ? MatchResult.ALWAYS
            : MatchResult.between(context.port(true), u8(0) << 8 | u8(1), u8(0) << 8 | u8(2));
    return context.hasTransport(Integer.BYTES).and(type.invertedIf(flag(3, 0x1)));
  }

  private MatchResult conntrack() {
    int asked = info.getChar(146);
    int inverted = info.getChar(148);
    int states = info.getChar(150);
    MatchResult tracked = context.hasConnection();
    MatchResult state = MatchResult.ALWAYS;
    if ((asked & 0x1) != 0) {
      // The bits for SNAT, DNAT and untracked are 0x40, 0x80 and 0x100.
      int plain = (states & 0xF) | ((states & 0x100) == 0 ? 0 : HookContext.UNTRACKED);
      MatchResult translated = context.connectionStatus().isMasked(states >> 2 & 0x30, 0).not();
      state =
          context
              .connectionState()
              .isMasked(plain, 0)
              .not()
              .or(tracked.and(translated))
              .invertedIf((inverted & 0x1) != 0);
    }
    MatchResult rest = (asked & 0xFBE) == 0 ? MatchResult.ALWAYS : MatchResult.UNKNOWN;
    if ((asked & 0x40) != 0) {
      rest =
          rest.and(
              context
                  .connectionStatus()
                  .isMasked(info.getChar(152), 0)
                  .invertedIf((inverted & 0x40) == 0));
    }
    if ((asked & 0x1000) != 0) {
      rest =
          rest.and(
              context.connectionDirection().isMasked(1, 0).invertedIf((inverted & 0x1000) != 0));
    }
    // Without a connection only the state counts.
    return (asked & 0x1) == 0
        ? tracked.and(rest)
        : rest.equals(MatchResult.ALWAYS) ? state : state.and(tracked.not().or(rest));
  }

  private MatchResult marked(Operand mark) {
    return mark.isMasked(info.getInt(4), info.getInt(0)).invertedIf(u8(8) != 0);
  }

  /** For IPv6, the address types of this match differ from the route types, except for "local". */
  private MatchResult addressType(boolean source, int at, boolean inverted) {
    int types = info.getChar(at);
    if (types == 0) {
      return MatchResult.ALWAYS;
    } else if (context.family() == Family.IPV6 && types != 1 << RouteTarget.LOCAL) {
      return MatchResult.UNKNOWN;
    }
    List<KeyRange> ranges =
        BitSet.valueOf(new long[] {types}).stream()
            .mapToObj(type -> KeyRange.only(Operand.host(type, Integer.BYTES)))
            .toList();
    return context.addressType(source, flag(4, 0xC)).among(ranges, true).invertedIf(inverted);
  }

  private MatchResult addresses(boolean source, int at, int bit) {
    int bytes = context.family().bits() / Byte.SIZE;
    KeyRange range = new KeyRange(new byte[bytes], new byte[bytes]);
    info.get(at, range.first()).get(at + 16, range.last());
    return flag(64, bit)
        ? MatchResult.inside(
                context.address(source), range.prefixes(context.family(), context.family().bits()))
            .invertedIf(flag(64, bit << 4))
        : MatchResult.ALWAYS;
  }

  private MatchResult group(boolean input, int at, int bit) {
    int mask = info.getInt(at + 4);
    return flag(0, bit)
        ? context.group(input).isMasked(mask, info.getInt(at) & mask).invertedIf(flag(0, bit << 1))
        : MatchResult.ALWAYS;
  }

  private MatchResult ttl(int offset) {
    byte[] value = {info.get(1)};
    KeyRange range =
        u8(0) <= 1
            ? KeyRange.only(value)
            : u8(0) == 2 ? KeyRange.from(value) : KeyRange.upTo(value);
    return context
        .networkHeader()
        .slice(offset, 1)
        .among(List.of(range), true)
        .invertedIf(u8(0) != 0);
  }

  private int u8(int at) {
    return Byte.toUnsignedInt(info.get(at));
  }

  private boolean flag(int at, int bits) {
    return (u8(at) & bits) != 0;
  }
}
