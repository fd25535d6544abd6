package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.VariableRecords;

/**
 * Checks that the egress port can send the packet unchanged, and finds the neighbour's MAC address.
 */
final class BpfIpOutput extends Step {
  BpfIpOutput(Shared shared) {
    super(shared);
  }

  /** A packet without a path falls through unchecked, and its egress port is then meaningless. */
  void checkPort() {
    code.block(done -> {
      packet.egress.set(BpfNextHopReader.portOf(tables.adjacency(packet.route.adjacency())));
      Pointer port = code.let(tables.port(packet.egress));
      packet.egressRecord.set(port.address());
      code.jumpIf(packet.route.hasPath().not(), done);
      if (spec.besideLinux()) { // Linux may send a redirect.
        handOverIf(packet.egress.is(packet.ingress));
      }
      handOverIf(port.u32(PortTable.FLAGS).lacks(PortTable.SENDS), LeftToLinux.PORT);
      handOverIf(packet.cpu.atLeast(port.u32(PortTable.SENDING_CPUS)), LeftToLinux.PORT);
      handOverIf(packet.length.above(port.u32(PortTable.MTU)));
    });
  }

  void findMac() {
    code.scope(() -> {
      Pointer adjacency = code.let(tables.adjacency(packet.route.adjacency()));
      Variable mac = code.let(adjacency.u64(Adjacencies.MAC));
      code.when(
          adjacency.u32(Adjacencies.KEY).and(Adjacencies.FAMILY_MASK).is(Adjacencies.LINK),
          () -> findNeighbor(mac));
      handOverIf(mac.is(Adjacencies.UNRESOLVED), LeftToLinux.NEIGHBOR);
      packet.neighborMac.set(mac);
    });
  }

  /**
   * The BPF version of {@code NextHopReader.mac}: looks the destination up among the port's
   * neighbours.
   */
  private void findNeighbor(Variable mac) {
    Variable key = code.let(packet.egress.shiftLeft(Adjacencies.FAMILY_BITS).or(packet.family));
    Variable hash = code.variable();
    BpfArithmetic.mix(hash, tables.blocks().u64(VariableRecords.SEED).xor(packet.target.high()));
    BpfArithmetic.mix(hash, hash.plus(packet.target.low()));
    BpfArithmetic.mix(hash, hash.plus(key));
    Variable index = code.let(tables.blocks().u64(VariableRecords.INDEX));
    Value offset =
        hash.and(index.shiftRight(Integer.SIZE))
            .times(Adjacencies.BUCKET_BYTES)
            .plus(index.low32());
    Pointer bucket = code.let(tables.inBlocks(offset, Adjacencies.BUCKET_BYTES));
    code.block(found -> {
      for (int way = 0; way < Adjacencies.WAYS; way++) {
        Value number = bucket.u32(way * Integer.BYTES);
        code.scope(() -> {
          Pointer neighbor = code.let(tables.adjacency(number));
          mac.set(neighbor.u64(Adjacencies.MAC));
          Value difference =
              neighbor
                  .u32(Adjacencies.KEY)
                  .xor(key)
                  .or(neighbor.u64(Adjacencies.HIGH).xor(packet.target.high()))
                  .or(neighbor.u64(Adjacencies.LOW).xor(packet.target.low()));
          code.when(
              difference.is(0),
              () -> {
                Cell used = neighbor.u32(Adjacencies.USED);
                code.rarely(used.is(0), () -> used.set(1));
                code.jump(found);
              });
        });
      }
      code.jump(exit(LeftToLinux.NEIGHBOR));
    });
  }
}
