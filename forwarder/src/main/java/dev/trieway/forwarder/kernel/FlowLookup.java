package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.flow.FlowTable;

/** Looks up one kind of {@link FlowTable} entry, and reports keys that are often missed. */
final class FlowLookup extends Step {
  private final FlowTable table;
  private final BpfPacket.IpAddress destination;
  private final Value key;

  /** The key is the packet's family and source, this destination and these further bits. */
  FlowLookup(Shared shared, BpfPacket.IpAddress destination, Value bits) {
    super(shared);
    this.destination = destination;
    table = requireNonNull(spec.flows()).table();
    key = bits.or(packet.family.shiftLeft(FlowTable.FAMILY_SHIFT));
  }

  static BpfPacket.IpAddress address(Pointer entry, int field) {
    return new BpfPacket.IpAddress(entry.u64(field), entry.u64(field + FlowTable.LOW_HALF));
  }

  Pointer entry(Value offset) {
    return tables.at(table.entries, offset, FlowTable.BYTES);
  }

  /** Sets a cell to the offset of the key's entry. */
  void find(Cell offset, Label missed) {
    code.block(found -> {
      Variable first = hash();
      Value group = first.shiftRight(Integer.numberOfTrailingZeros(FlowTable.WAYS));
      code.jumpIf(tables.at(table.taken, group, 1).u8(0).is(0), missed);
      first.set(first.times(FlowTable.BYTES));
      for (int way = 0; way < FlowTable.WAYS; way++) {
        Value at = first.xor((long) way * FlowTable.BYTES);
        code.block(other -> {
          Pointer entry = code.let(entry(at));
          BpfPacket.IpAddress from = address(entry, FlowTable.SOURCE);
          BpfPacket.IpAddress to = address(entry, FlowTable.DESTINATION);
          code.jumpIf(entry.u64(FlowTable.KEY).isNot(key), other);
          code.jumpIf(
              from.high().isNot(packet.source.high()).or(to.high().isNot(destination.high())),
              other);
          offset.set(at);
          // An IPv4 lookup does not touch the entry's second cache line.
          code.jumpIf(
              packet
                  .isIpv4()
                  .or(from.low().is(packet.source.low()).and(to.low().is(destination.low()))),
              found);
        });
      }
      code.jump(missed);
    });
  }

  void jumpIfExpired(Value offset, Label expired) {
    code.scope(() -> {
      Variable now = code.let(Helper.KTIME_GET_COARSE_NS.result().shiftRight(FlowTable.TIME_SHIFT));
      Value left = entry(offset).u32(FlowTable.DEADLINE).minus(now).low32();
      code.jumpIf(left.above(FlowTable.MAX_LIFETIME), expired);
    });
  }

  /** Sets the used flag only if it is clear, so that later packets do not dirty the cache line. */
  void markUsed(Pointer entry) {
    code.rarely(entry.u8(FlowTable.USED).is(0), () -> entry.u8(FlowTable.USED).set(1));
  }

  /**
   * Counts a miss, and reports the key when the count reaches the threshold. A counter belongs to
   * the first key that uses it in a period: period (8) | some bits of the hash (16) | misses (8).
   */
  void countMiss(Value detail) {
    code.block(done -> {
      code.scope(() -> {
        Variable owner =
            code.let(
                Helper.KTIME_GET_COARSE_NS
                    .result()
                    .shiftRight(FlowTable.PERIOD_SHIFT)
                    .and(0xFF)
                    .shiftLeft(24));
        Variable hash = hash();
        owner.set(owner.or(hash.shiftRight(48).shiftLeft(8)));
        Cell counter =
            code.let(tables.at(table.misses, hash.times(Integer.BYTES), Integer.BYTES)).u32(0);
        code.when(counter.xor(owner).shiftRight(24).isNot(0), () -> counter.set(owner));
        code.jumpIf(counter.xor(owner).atLeast(FlowTable.MISSES_TO_REPORT), done);
        counter.add(Value.of(1));
        code.jumpIf(counter.xor(owner).isNot(FlowTable.MISSES_TO_REPORT), done);
      });
      report(detail);
    });
  }

  /** If the ring is full, the key is reported again in the next period. */
  void report(Value detail) {
    code.block(full -> {
      Value ring = Value.of(table.reports.map());
      Variable at =
          code.let(
              Helper.RINGBUF_RESERVE.result(ring, Value.of(FlowTable.REPORT_BYTES), Value.of(0)));
      code.jumpIf(at.is(0), full);
      Pointer report = code.pointer(at);
      report.u64(FlowTable.KEY).set(key);
      report.u64(FlowTable.SOURCE).set(packet.source.high());
      report.u64(FlowTable.DESTINATION).set(destination.high());
      report.u64(FlowTable.REPORT_LOWS).set(packet.source.low());
      report.u64(FlowTable.REPORT_LOWS + Long.BYTES).set(destination.low());
      report.u64(FlowTable.REPORT_DETAIL).set(detail);
      code.call(Helper.RINGBUF_SUBMIT, at, Value.of(0));
    });
  }

  /** The same hash as in {@code FlowTable.claim}. */
  private Variable hash() {
    Variable hash = code.let(Value.of(table.seed));
    code.when(
        packet.isIpv4().not(),
        () -> {
          BpfArithmetic.mix(hash, hash.xor(packet.source.low()));
          BpfArithmetic.mix(hash, hash.plus(destination.low()));
        });
    BpfArithmetic.mix(hash, hash.xor(packet.source.high()));
    BpfArithmetic.mix(hash, hash.plus(destination.high()));
    BpfArithmetic.mix(hash, hash.plus(key));
    return hash;
  }
}
