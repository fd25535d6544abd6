package dev.trieway.forwarder.table;

import dev.trieway.forwarder.memory.Mem;
import java.util.List;

/** Writes actions as {@link PathListWord}s, and frees what a replaced one held. */
final class PathListWriter {
  private static final int FIRST_WORDS = 8192;

  final RecordArray region;
  private final VariableRecords blocks;
  private final Adjacencies adjacencies;
  private final PortTable ports;

  PathListWriter(
      TableMemory memory, VariableRecords blocks, Adjacencies adjacencies, PortTable ports) {
    this.blocks = blocks;
    this.adjacencies = adjacencies;
    this.ports = ports;
    region = memory.newRegion(FIRST_WORDS * Long.BYTES);
  }

  /**
   * {@return the id's previous word} The release store publishes the new word after its block is
   * written.
   */
  long write(int id, Action action) {
    region.reserve((id + 1L) * Long.BYTES);
    long word = encode(action);
    long old = word(id);
    Mem.putLongRelease(address(id), word);
    return old;
  }

  long word(int id) {
    return Mem.getLong(address(id));
  }

  void erase(int id) {
    Mem.putLongRelease(address(id), PathListWord.UNUSED);
  }

  /** Lets go of what an action's word points to. Readers may use it for one more grace period. */
  void release(Action action, long word) {
    if (action instanceof Action.Forward forward) {
      forward.paths().forEach(path -> adjacencies.release(key(path)));
      if (forward.paths().size() > 1) {
        blocks.retire(PathListWord.block(word), groupBytes(forward.paths()));
      }
    } else if (action instanceof Action.Chain) {
      blocks.retire(PathListWord.block(word), PathListWord.DSCPS * Integer.BYTES);
    }
  }

  private long encode(Action action) {
    return switch (action) {
      case Action.Forward(List<Path> paths, int fallback) ->
          switch (paths.size()) {
            case 0 -> PathListWord.of(PathListWord.NO_PATH, 0, fallback);
            case 1 ->
                PathListWord.of(
                    PathListWord.SINGLE, adjacencies.acquire(key(paths.getFirst())), fallback);
            default ->
                PathListWord.of(PathListWord.GROUP, group(paths) / VariableRecords.UNIT, fallback);
          };
      case Action.Chain chain ->
          PathListWord.of(
              PathListWord.CHAIN, chain(chain) / VariableRecords.UNIT, chain.otherwise());
      case Action.Mtu(int bytes, int id) -> PathListWord.of(PathListWord.MTU, bytes, id);
      case Action.Terminal.LOCAL -> PathListWord.LOCAL;
      case Action.Terminal.BLACKHOLE -> PathListWord.BLACKHOLE;
      case Action.Terminal.UNREACHABLE -> PathListWord.UNREACHABLE;
      case Action.Terminal.PROHIBIT -> PathListWord.PROHIBIT;
    };
  }

  private int group(List<Path> paths) {
    long[] identities = Rendezvous.identities(paths);
    int block = blocks.allocate(groupBytes(paths));
    for (int i = 0; i < paths.size(); i++) {
      int adjacency = adjacencies.acquire(key(paths.get(i))); // It may move the blocks.
      long member = blocks.address(block + (i + 1) * PathListWord.MEMBER_BYTES);
      Mem.putLong(member, identities[i]);
      Mem.putInt(
          member + PathListWord.WEIGHT_PENALTY, Rendezvous.weightPenalty(paths.get(i).weight()));
      Mem.putInt(member + PathListWord.ADJACENCY, adjacency);
    }
    Mem.putInt(blocks.address(block), paths.size());
    return block;
  }

  private int chain(Action.Chain chain) {
    int block = blocks.allocate(PathListWord.DSCPS * Integer.BYTES);
    for (int dscp = 0; dscp < PathListWord.DSCPS; dscp++) {
      Mem.putInt(blocks.address(block + dscp * Integer.BYTES), -1);
    }
    for (Action.Choice choice : chain.choices().reversed()) {
      Mem.putInt(blocks.address(block + choice.dscp() * Integer.BYTES), choice.id());
    }
    return block;
  }

  private Adjacencies.Key key(Path path) {
    return new Adjacencies.Key(ports.number(path.port()), path.gateway());
  }

  private long address(int id) {
    return region.address() + (long) id * Long.BYTES;
  }

  private static int groupBytes(List<Path> paths) {
    return (paths.size() + 1) * PathListWord.MEMBER_BYTES;
  }
}
