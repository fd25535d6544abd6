package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.PortTable;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * Copies a frame as it was received into the taps' ring, after its {@link TapField}s. Forwarding is
 * not affected. Only the cheap conditions of the filters are checked here, and {@link TapReader}
 * checks the rest. A program without taps has none of this code.
 */
final class TapOutput extends Step {
  static final int RING_BYTES = 16 << 20;

  /** The sizes of a record's frame. A longer frame is cut. */
  private static final int[] SIZES = {256, 2048, 16_384};

  static final int MAX_FRAME = SIZES[SIZES.length - 1];

  /** Samples wait for the reader's next poll, since waking it would cost more than the copy. */
  private static final int NO_WAKE_UP = 1;

  private static final int QUERY_WAITING_BYTES = 0;

  private final FrameCounting counting;
  private final TapFilter tapFilter;

  TapOutput(Shared shared, FrameCounting counting) {
    super(shared);
    this.counting = counting;
    tapFilter = new TapFilter(shared);
  }

  /**
   * Initializes the fields that a copy or a tap's filter reads, since a frame can exit before any
   * step sets them.
   */
  void begin() {
    if (spec.taps() != null) {
      Stream.of(
              packet.linkLength,
              packet.family,
              packet.length,
              packet.source.high(),
              packet.source.low(),
              packet.destination.high(),
              packet.destination.low(),
              packet.protocol,
              packet.transport,
              packet.firstWord,
              packet.filterRule,
              packet.route.adjacency(),
              packet.egress,
              packet.neighborMac,
              packet.reason,
              packet.state,
              packet.flow,
              packet.clamped)
          .forEach(cell -> cell.set(0));
      packet.route.list().set(Fib.NO_ROUTE);
      packet.firewallRule.set(-1);
    }
  }

  void copy(FrameOutcome outcome) {
    if (spec.taps() != null) {
      packet.outcome.set(outcome.column);
      copyIfWanted(spec.taps(), filter -> !filter.dropsOnly() && filter.reason() == null);
    }
  }

  void copyDropped() {
    if (spec.taps() != null) {
      copyIfWanted(spec.taps(), _ -> true);
    }
  }

  private void copyIfWanted(ProgramSpec.Taps taps, Predicate<PacketFilter> applies) {
    code.scope(() -> {
      Label wanted = new Label();
      Cell sampleKey = code.cell(Width.U32);
      if (taps.sampleThreshold() == 0) {
        sampleKey.set(0);
      } else {
        sampleKey.set(Helper.GET_PRANDOM_U32.result());
        code.jumpIf(sampleKey.below(taps.sampleThreshold()), wanted);
      }
      taps.filters()
          .forEach((filter, port) -> {
            if (applies.test(filter)) {
              tapFilter.jumpIfMayMatch(filter, port, wanted);
            }
          });
      code.on(wanted, () -> code.block(done -> copy(taps, sampleKey, done)));
    });
  }

  private void copy(ProgramSpec.Taps taps, Value sampleKey, Label done) {
    Value ring = Value.of(taps.ring());
    Value flags = Value.of(taps.filters().isEmpty() ? NO_WAKE_UP : 0);
    Variable bytes = code.let(packet.frameLength);
    code.jumpIf(bytes.below(1), done);
    code.when(bytes.above(MAX_FRAME), () -> bytes.set(MAX_FRAME));
    code.block(full -> {
      // Reserving takes a lock that all CPUs share, also when it fails.
      Value waiting = Helper.RINGBUF_QUERY.result(ring, Value.of(QUERY_WAITING_BYTES));
      code.jumpIf(waiting.above(RING_BYTES - 2L * MAX_FRAME), full);
      for (int size : SIZES) {
        code.when(
            bytes.atMost(size),
            () -> {
              Value recordBytes = Value.of(TapField.BYTES + size);
              Variable at = code.let(Helper.RINGBUF_RESERVE.result(ring, recordBytes, Value.of(0)));
              code.jumpIf(at.is(0), full);
              Pointer record = code.pointer(at);
              for (TapField field : TapField.values()) {
                record.u64(field.offset()).set(valueOf(field, sampleKey));
              }
              frame.copy(record.plus(TapField.BYTES), bytes);
              code.call(Helper.RINGBUF_SUBMIT, at, flags);
              code.jump(done);
            });
      }
    });
    counting.missedCopy();
  }

  private Value valueOf(TapField field, Value sampleKey) {
    Pointer adjacency = tables.adjacency(packet.route.adjacency());
    PolicyTable policy = spec.filters() == null ? null : spec.filters().table();
    return switch (field) {
      case FRAME_LENGTH -> packet.frameLength;
      case OUTCOME -> packet.outcome;
      case SAMPLE_KEY -> sampleKey;
      case INGRESS -> packet.ingress;
      case TABLE -> tables.port(packet.ingress).u32(PortTable.TABLE);
      case LINK_LENGTH -> packet.linkLength;
      case FAMILY -> packet.family;
      case LENGTH -> packet.length;
      case TRANSPORT -> packet.transport;
      case LIST -> packet.route.list();
      case RULE -> packet.filterRule;
      case POLICY -> Value.of(policy == null ? 0 : policy.serial);
      case GATEWAY_KEY -> adjacency.u32(Adjacencies.KEY);
      case GATEWAY_HIGH -> adjacency.u64(Adjacencies.HIGH);
      case GATEWAY_LOW -> adjacency.u64(Adjacencies.LOW);
      case EGRESS -> packet.egress;
      case VLAN -> tables.port(packet.egress).u32(PortTable.VLAN);
      case OWN_MAC -> tables.port(packet.egress).u64(PortTable.MAC);
      case NEIGHBOR_MAC -> packet.neighborMac;
      case CLAMPED -> packet.clamped;
      case REASON -> packet.reason;
      case FIREWALL_RULE -> packet.firewallRule;
      case FIREWALL -> Value.of(spec.firewall() == null ? 0 : spec.firewall().table().serial);
      case STATE -> packet.state;
      case FLOW -> packet.flow;
    };
  }
}
