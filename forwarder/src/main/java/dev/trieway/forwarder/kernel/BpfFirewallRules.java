package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.firewall.AddressColumn;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.CounterRows;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Evaluates the compiled rules of Linux's firewall, as {@link FirewallReader} does. The code is the
 * same for any number of rules.
 */
final class BpfFirewallRules extends Step {
  private final ProgramSpec.Rules firewall;
  private final FirewallTable table;
  private final FrameCounting counting;

  BpfFirewallRules(Shared shared, ProgramSpec.Rules firewall, FrameCounting counting) {
    super(shared);
    this.firewall = firewall;
    this.counting = counting;
    table = firewall.table();
  }

  /**
   * Falls through only if the packet is accepted.
   *
   * @param toLinux where to jump, with the reason set, if Linux must decide
   * @param beforeDrop emits any other counting of a dropped packet
   */
  void evaluate(Label toLinux, Runnable beforeDrop) {
    code.scope(this::handOverUnlessPlain);
    packet.matchCount.set(0);
    code.scope(this::walk);
    code.rarely(
        ruleRecord().u8(FirewallTable.VERDICT).isNot(CompiledRule.Verdict.ACCEPT.number),
        () -> {
          if (spec.besideLinux()) {
            code.when(
                ruleRecord().u8(FirewallTable.VERDICT).is(CompiledRule.Verdict.LINUX.number),
                () -> {
                  count(packet.firewallRule);
                  packet.reason.set(ruleRecord().u8(FirewallTable.REASON));
                  code.jump(toLinux);
                });
          }
          beforeDrop.run();
          count();
          drop(FrameOutcome.FIREWALLED);
        });
  }

  /** Counts the packet for each rule in its match list. */
  void count() {
    code.when(
        packet.matchCount.isNot(0),
        () ->
            code.block(done ->
                code.repeat(
                    Firewall.MAX_STEPS,
                    done,
                    steps -> {
                      count(matchListEntry(steps.iteration()));
                      code.jumpIf(packet.matchCount.minus(1).is(steps.iteration()), steps.done());
                    })));
  }

  /**
   * Hands over fragments, which connection tracking reassembles, and packets with extension headers
   * or short headers.
   */
  private void handOverUnlessPlain() {
    handOverIf(packet.isWhole().not().or(packet.protocol.isNot(packet.nextHeader)));
    code.rarely(
        packet.hasTransportBytes(Tcp.HEADER).not(),
        () -> {
          handOverIf(packet.protocol.is(IpProtocol.TCP).or(packet.transport.is(BpfPacket.HIDDEN)));
          handOverIf(
              packet
                  .hasTransportBytes(Udp.HEADER)
                  .not()
                  .and(packet.protocol.isAnyOf(Headers.WITH_FIRST_WORD)));
        });
    // The extension headers may end with the type that they began with, so the offset is checked
    // too.
    handOverIf(packet.isIpv4().not().and(packet.transport.isNot(Ipv6.HEADER)));
    handOverIf(packet.device.atLeast(PacketField.NO_DEVICE), LeftToLinux.PORT);
  }

  private void walk() {
    BitmapSearch rows = new BitmapSearch(shared, table.area, table.rowShift);
    table.addresses.forEach((field, column) -> classify(rows, rows.addColumn(), field, column));
    Map<PacketField, Cell> cells = new EnumMap<>(PacketField.class);
    table.fields.forEach((field, column) -> {
      Cell row = rows.addColumn();
      cells.put(field, row);
      code.scope(() -> rows.classify(row, column, field.size(), valueOf(field)));
    });
    packet.firewallRule.set(
        packet.family.minus(Adjacencies.IPV4).times(table.firstRule(Family.IPV6)));
    code.repeat(
        Firewall.MAX_STEPS,
        exit(LeftToLinux.FIREWALL),
        steps -> {
          code.scope(() -> findRule(rows, steps.next()));
          Pointer rule = code.let(ruleRecord());
          code.when(
              rule.u8(FirewallTable.COUNTS).isNot(0),
              () -> {
                matchListEntry(packet.matchCount).set(packet.firewallRule);
                packet.matchCount.add(Value.of(1));
              });
          code.jumpIf(
              rule.u8(FirewallTable.VERDICT).above(CompiledRule.Verdict.UNTRACK.number),
              steps.done());
          PolicyLayout.Column states = table.fields.get(PacketField.STATE);
          if (states != null) {
            code.when(
                rule.u8(FirewallTable.VERDICT).is(CompiledRule.Verdict.UNTRACK.number),
                () ->
                    rows.classify(
                        requireNonNull(cells.get(PacketField.STATE)),
                        states,
                        FlowState.VALUES,
                        Value.of(FlowState.UNTRACKED)));
          }
          packet.firewallRule.set(rule.u16(FirewallTable.NEXT));
        });
  }

  /**
   * Advances the packet's rule to the first match in the current word, or else to the start of the
   * next word.
   */
  private void findRule(BitmapSearch rows, Label notInThisWord) {
    Variable word = code.let(packet.firewallRule.shiftRight(6).times(Long.BYTES));
    Variable bits = code.let(Value.of(-1).shiftLeft(packet.firewallRule));
    rows.narrow(bits, word);
    packet.firewallRule.set(word.plus(Long.BYTES).times(Byte.SIZE));
    code.jumpIf(bits.is(0), notInThisWord);
    packet.firewallRule.set(rows.lowest(bits, word));
  }

  private void classify(BitmapSearch rows, Cell row, AddressField field, AddressColumn column) {
    code.scope(() -> {
      BpfPacket.IpAddress address =
          switch (field) {
            case SOURCE -> packet.source;
            case DESTINATION -> packet.destination;
            case TRANSLATED_DESTINATION -> packet.target;
            case TRANSLATED_SOURCE -> {
              BpfPacket.IpAddress source =
                  new BpfPacket.IpAddress(code.cell(Width.U64), code.cell(Width.U64));
              source.set(packet.source);
              whenFlow(entry -> source.set(FlowLookup.address(entry, FlowTable.NEW_SOURCE)));
              yield source;
            }
          };
      rows.classify(
          row, requireNonNull(firewall.tries().get(field)), column.rows(), address, handOver);
    });
  }

  /** {@return the field, in the low bits} */
  private Value valueOf(PacketField field) {
    return switch (field) {
      case INGRESS -> packet.device;
      case EGRESS -> {
        Cell egress = code.cell(Width.U16);
        egress.set(PacketField.NO_DEVICE);
        code.when(
            packet.route.hasPath().and(packet.egress.below(PacketField.NO_DEVICE)),
            () -> egress.set(packet.egress));
        yield egress;
      }
      case SHAPE -> Value.of(PacketField.Shape.PLAIN);
      case PROTOCOL -> packet.protocol;
      case DSCP -> packet.dscp;
      case TTL -> packet.ttl;
      case LENGTH -> packet.length;
      case SOURCE_PORT -> packet.firstWord.shiftRight(16);
      case DESTINATION_PORT -> packet.firstWord;
      case TRANSLATED_SOURCE_PORT -> ofFlow(FlowTable.NEW_PORTS, packet.firstWord).shiftRight(16);
      case TRANSLATED_DESTINATION_PORT -> ofFlow(FlowTable.NEW_PORTS, packet.firstWord);
      case TCP_FLAGS -> packet.tcpFlags;
      case STATE -> spec.hasConnections() ? packet.state : Value.of(FlowState.NO_FLOW);
      case MARK_HIGH -> ofFlow(FlowTable.MARK, Value.of(0)).shiftRight(16);
      case MARK_LOW -> ofFlow(FlowTable.MARK, Value.of(0));
      case REVERSE_PATH -> packet.reversePath;
    };
  }

  private Value ofFlow(int field, Value withoutFlow) {
    Cell value = code.cell(Width.U32);
    value.set(withoutFlow);
    whenFlow(entry -> value.set(entry.u32(field)));
    return value;
  }

  private void whenFlow(Consumer<Pointer> body) {
    if (spec.hasConnections()) {
      new Connections(shared).whenFlow(body);
    }
  }

  private void count(Value rule) {
    counting.inRow(
        table.counts, rule, CounterRows.PACKET_ROW_BYTES, row -> row.countPacket(packet.length));
  }

  private Pointer ruleRecord() {
    Value offset = packet.firewallRule.times(FirewallTable.RULE_BYTES).plus(table.rulesOffset);
    return tables.at(table.area, offset, FirewallTable.RULE_BYTES);
  }

  private Cell matchListEntry(Value step) {
    Value matchListEntry =
        packet
            .cpu
            .and(table.matchLists - 1)
            .times(FirewallTable.MATCH_LIST_BYTES)
            .plus(table.matchListsOffset);
    return tables
        .at(table.area, matchListEntry.plus(step.times(Character.BYTES)), Character.BYTES)
        .u16(0);
  }
}
