package dev.trieway.control.firewall;

import dev.trieway.control.netlink.ConntrackEntry;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.table.PortTable;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.agrona.collections.Int2ObjectHashMap;

/**
 * A hook and a priority, and the values that a rule at that point would load from a packet.
 *
 * @param netdev whether the rule is in a table of the netdev family
 * @param knowsDevice false on a device below a port, such as a trunk, where the input interface is
 *     not the port's
 */
record HookContext(
    Family family,
    Hook hook,
    int priority,
    boolean netdev,
    boolean knowsDevice,
    RulesetSummary summary,
    HostFacts host,
    RoutingTableCache tables) {
  // What ct state loads
  static final int INVALID = 1;
  static final int ESTABLISHED = 2;
  static final int UNTRACKED = 64;
  private static final int RELATED = 4;
  private static final int NEW = 8;

  HookContext at(Hook other, int otherPriority) {
    return new HookContext(family, other, otherPriority, false, true, summary, host, tables);
  }

  HookContext of(Nftables.Chain chain, Hook other, boolean ownDevice) {
    int effective =
        !chain.nat()
            ? chain.priority()
            : other == Hook.PREROUTING ? Hook.DESTINATION_NAT : Hook.SOURCE_NAT;
    return new HookContext(
        family,
        other,
        effective,
        chain.name().table().isNetdev(),
        ownDevice,
        summary,
        host,
        tables);
  }

  boolean isTracked() {
    return isAfter(Hook.PREROUTING, Hook.CONNECTION_TRACKING);
  }

  /** {@return whether packets with a flow may have been translated when they leave} */
  boolean translates() {
    return host.besideLinux() && summary.stateful() && summary.hasNat();
  }

  AddressField address(boolean source) {
    if (source) {
      return isTranslated(true) ? AddressField.TRANSLATED_SOURCE : AddressField.SOURCE;
    }
    return isTranslated(false) ? AddressField.TRANSLATED_DESTINATION : AddressField.DESTINATION;
  }

  PacketField port(boolean source) {
    if (source) {
      return isTranslated(true) ? PacketField.TRANSLATED_SOURCE_PORT : PacketField.SOURCE_PORT;
    }
    return isTranslated(false)
        ? PacketField.TRANSLATED_DESTINATION_PORT
        : PacketField.DESTINATION_PORT;
  }

  /** {@return the IP header, as far as it is known} */
  Operand networkHeader() {
    int addressBytes = family.bits() / Byte.SIZE;
    Operand.Part source = new Operand.OfAddress(addressBytes, address(true), family, family.bits());
    Operand.Part destination =
        new Operand.OfAddress(addressBytes, address(false), family, family.bits());
    Operand.Part ttl = byteOf(PacketField.TTL, hook.compareTo(Hook.FORWARD) >= 0 ? -1 : 0);
    if (family == Family.IPV4) {
      return Operand.of(
          ifPlain(1, List.of(new byte[] {0x45})),
          new Operand.OfField(1, PacketField.DSCP, dscp -> withAnyLowBits(dscp, 2, 1)),
          new Operand.Word(PacketField.LENGTH),
          Operand.unknownPart(2),
          ifPlain(
              2,
              IntStream.of(0, 0x4000, 0x8000, 0xC000)
                  .mapToObj(flags -> Operand.big(flags, 2))
                  .toList()),
          ttl,
          byteOf(PacketField.PROTOCOL, 0),
          Operand.unknownPart(2),
          source,
          destination);
    }
    return Operand.of(
        new Operand.OfField(2, PacketField.DSCP, dscp -> withAnyLowBits(6 << 6 | dscp, 6, 2)),
        Operand.unknownPart(2),
        new Operand.OfField(
            2, PacketField.LENGTH, length -> List.of(Operand.big(length - Ipv6.HEADER, 2))),
        byteOf(PacketField.PROTOCOL, 0),
        ttl,
        source,
        destination);
  }

  /**
   * {@return the transport header, of which {@link #hasTransport} tells how many bytes are valid}
   */
  Operand transportHeader() {
    return Operand.of(
        new Operand.Word(port(true)),
        new Operand.Word(port(false)),
        Operand.unknownPart(Tcp.FLAGS - Integer.BYTES),
        byteOf(PacketField.TCP_FLAGS, 0));
  }

  /** {@return whether a packet has this many bytes of {@link #transportHeader}} */
  MatchResult hasTransport(int bytes) {
    MatchResult isRead =
        MatchResult.of(
            PacketField.PROTOCOL,
            protocol -> Classifier.headerBytes(protocol) >= bytes ? true : null);
    return MatchResult.of(PacketField.SHAPE, shape -> shape != PacketField.Shape.LATER_FRAGMENT)
        .and(isRead);
  }

  /**
   * {@return a condition that holds for packets without options, extension headers or fragments}
   */
  MatchResult isPlain() {
    return MatchResult.of(
        PacketField.SHAPE, shape -> shape == PacketField.Shape.PLAIN ? true : null);
  }

  /** {@return whether a rule here sees the input interface, or else the output interface} */
  boolean hasDevice(boolean input) {
    return input ? hook != Hook.EGRESS : hook.compareTo(Hook.FORWARD) >= 0;
  }

  /** {@return a property of the input or output interface} Where there is none, it is all zeros. */
  Operand device(boolean input, int bytes, Function<HostFacts.Device, byte[]> property) {
    if (!hasDevice(input)) {
      return Operand.constant(new byte[bytes]);
    } else if (!knowsDevice) {
      return Operand.unknown(bytes);
    }
    Int2ObjectHashMap<List<byte[]>> values = new Int2ObjectHashMap<>();
    host.devices()
        .forEach(device ->
            values.put(device.number(), List.of(Arrays.copyOf(property.apply(device), bytes))));
    return Operand.of(
        new Operand.OfField(
            bytes,
            input ? PacketField.INGRESS : PacketField.EGRESS,
            number -> values.getOrDefault(number, List.of())));
  }

  /** {@return the packets whose input (or output) interface passes the test} */
  MatchResult devices(boolean input, Predicate<HostFacts.Device> test) {
    return MatchResult.anyOf(
        input ? PacketField.INGRESS : PacketField.EGRESS,
        host.devices().stream().filter(test).mapToInt(HostFacts.Device::number));
  }

  Operand group(boolean input) {
    return device(
        input,
        Integer.BYTES,
        device -> Operand.host(device.link() == null ? 0 : device.link().group(), Integer.BYTES));
  }

  /** Beside Linux, a packet whose mark a rule would set has been handed over. */
  Operand mark() {
    return host.besideLinux() || !summary.setsMarks()
        ? Operand.constant(new byte[Integer.BYTES])
        : Operand.unknown(Integer.BYTES);
  }

  Operand connectionState() {
    return ofState(
        Integer.BYTES,
        state -> {
          if (state == FlowState.UNTRACKED || !isTracked()) {
            return IntStream.of(state == FlowState.UNTRACKED ? UNTRACKED : INVALID);
          }
          return state == FlowState.NO_FLOW
              ? IntStream.of(INVALID, ESTABLISHED, RELATED, NEW)
              : IntStream.of(ESTABLISHED);
        });
  }

  /**
   * {@return whether a packet belongs to a connection, and so has a direction, a status and a mark}
   */
  MatchResult hasConnection() {
    return isTracked()
        ? MatchResult.of(
            PacketField.STATE,
            state -> state == FlowState.NO_FLOW ? null : state != FlowState.UNTRACKED)
        : MatchResult.NEVER;
  }

  Operand connectionDirection() {
    return ofState(
        1,
        state ->
            state < FlowState.ESTABLISHED
                ? IntStream.empty()
                : IntStream.of(state & FlowState.REPLY));
  }

  Operand connectionStatus() {
    return ofState(
        Integer.BYTES,
        state -> {
          int known =
              ConntrackEntry.SEEN_REPLY
                  | ConntrackEntry.ASSURED
                  | ConntrackEntry.CONFIRMED
                  | ((state & FlowState.EXPECTED) == 0 ? 0 : ConntrackEntry.EXPECTED)
                  | ((state & FlowState.SOURCE_NAT) == 0 ? 0 : ConntrackEntry.SOURCE_NAT)
                  | ((state & FlowState.DESTINATION_NAT) == 0 ? 0 : ConntrackEntry.DESTINATION_NAT);
          return state < FlowState.ESTABLISHED
              ? IntStream.empty()
              : IntStream.range(0, 4).map(done -> known | done * ConntrackEntry.SOURCE_NAT_DONE);
        });
  }

  Operand connectionMark() {
    return host.besideLinux()
        ? Operand.of(inHostOrder(PacketField.MARK_LOW, 2), inHostOrder(PacketField.MARK_HIGH, 2))
        : Operand.unknown(Integer.BYTES);
  }

  /**
   * {@return an address's RTN_ type} The routed destination of a transit packet is never local.
   * With {@code beside_linux}, neither is an IPv4 source.
   *
   * @param onDevice whether only one interface's addresses count as the host's
   */
  Operand addressType(boolean source, boolean onDevice) {
    List<byte[]> foreign =
        (family == Family.IPV4
                ? IntStream.of(RouteTarget.UNICAST)
                : IntStream.of(
                    RouteTarget.UNICAST,
                    RouteTarget.BLACKHOLE,
                    RouteTarget.UNREACHABLE,
                    RouteTarget.PROHIBIT))
            .mapToObj(type -> Operand.host(type, Integer.BYTES))
            .toList();
    boolean isForeign =
        source
            ? host.besideLinux() && family == Family.IPV4 && !isTranslated(true)
            : !translates() || isTranslated(false);
    Map<MatchResult, List<byte[]>> cases = new LinkedHashMap<>();
    if (isForeign) {
      cases.put(MatchResult.ALWAYS, foreign);
    } else {
      MatchResult local = MatchResult.inside(address(source), tables.ownAddresses(family, true));
      MatchResult other = MatchResult.inside(address(source), tables.ownAddresses(family, false));
      cases.put(other, List.of());
      cases.put(
          other.not().and(local),
          onDevice ? List.of() : List.of(Operand.host(RouteTarget.LOCAL, Integer.BYTES)));
      cases.put(other.not().and(local.not()), foreign);
      cases.keySet().removeIf(when -> when.yes().isEmpty());
    }
    return Operand.of(new Operand.Cases(Integer.BYTES, cases));
  }

  /**
   * {@return whether Linux has a route back to the source} The result is yes or maybe, never no.
   */
  MatchResult hasRouteBack(boolean strict) {
    boolean isPlainLookup =
        knowsDevice
            && !isTranslated(true)
            && host.rules().stream()
                .allMatch(rule -> rule.family() != family || RoutingRules.neverDiverts(rule, this));
    if (!isPlainLookup) {
      return MatchResult.UNKNOWN;
    }
    int least = strict ? PortTable.REVERSE_PATH_STRICT : PortTable.REVERSE_PATH_LOOSE;
    MatchResult passes =
        MatchResult.of(PacketField.REVERSE_PATH, passed -> passed >= least ? true : null);
    MatchResult byMacvlan = devices(true, device -> strict && device.isMacvlan());
    return passes.and(byMacvlan.not().or(byMacvlan.uncertain()));
  }

  private boolean isTranslated(boolean source) {
    return translates()
        && (source
            ? isAfter(Hook.POSTROUTING, Hook.SOURCE_NAT)
            : isAfter(Hook.PREROUTING, Hook.DESTINATION_NAT));
  }

  private boolean isAfter(Hook other, int otherPriority) {
    return hook == other ? priority > otherPriority : hook.compareTo(other) > 0;
  }

  private static Operand ofState(int bytes, IntFunction<IntStream> values) {
    return Operand.of(
        new Operand.OfField(
            bytes,
            PacketField.STATE,
            state -> values.apply(state).mapToObj(each -> Operand.host(each, bytes)).toList()));
  }

  static Operand.Part byteOf(PacketField field, int change) {
    return new Operand.OfField(1, field, value -> List.of(Operand.big((long) value + change, 1)));
  }

  static Operand.Part inHostOrder(PacketField field, int bytes) {
    return new Operand.OfField(bytes, field, value -> List.of(Operand.host(value, bytes)));
  }

  static Operand.Part ifPlain(int bytes, List<byte[]> values) {
    return new Operand.OfField(
        bytes, PacketField.SHAPE, shape -> shape == PacketField.Shape.PLAIN ? values : List.of());
  }

  private static List<byte[]> withAnyLowBits(int high, int lowBits, int bytes) {
    return IntStream.range(0, 1 << lowBits)
        .mapToObj(low -> Operand.big(high << lowBits | low, bytes))
        .toList();
  }
}
