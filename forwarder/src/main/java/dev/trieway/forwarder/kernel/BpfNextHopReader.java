package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.PathListWord;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.Rendezvous;
import dev.trieway.forwarder.table.VariableRecords;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Resolves a FIB value through DSCP chains and fallbacks, and picks a member of a multipath group.
 * The verifier checks every iteration of a loop, so each loop has a limit, beyond which the packet
 * is handed over.
 */
final class BpfNextHopReader extends Step {
  /** The most paths in a group. */
  static final int MAX_MEMBERS = 32;

  /**
   * The most path lists followed to reach a path or a group, and the most groups tried. Routes from
   * Linux need one group.
   */
  private static final int MAX_LISTS = 8;

  private static final int MAX_GROUPS = 2;

  /**
   * A resolved FIB value: the last path list's id and kind, and the adjacency if there is a live
   * path.
   */
  record Route(Cell list, Cell adjacency, Cell kind) {
    Route(Code code) {
      this(code.cell(Width.U32), code.cell(Width.U32), code.cell(Width.U8));
    }

    Condition hasPath() {
      return adjacency.isNot(Adjacencies.NONE);
    }
  }

  private final @Nullable LinuxMultipath linuxMultipath;

  BpfNextHopReader(Shared shared, @Nullable LinuxMultipath linuxMultipath) {
    super(shared);
    this.linuxMultipath = linuxMultipath;
  }

  /** Resolves a FIB value for the packet's flow. It overwrites {@code id}. */
  void follow(Variable id, Route route) {
    Variable word = code.variable();
    route.adjacency.set(Adjacencies.NONE);
    code.block(end ->
        walk(
            id,
            word,
            end,
            () -> {
              route.adjacency.set(operand(word));
              code.jump(end);
            },
            () -> {
              if (linuxMultipath != null) {
                linuxMultipath.whereNeeded(
                    () -> takeLinuxMember(linuxMultipath, word, route.adjacency, end));
              }
              pick(word, route.adjacency, end);
            }));
    route.list.set(id);
    route.kind.set(kind(word));
  }

  /** Sets a cell to the strictest reverse-path check that the source's FIB value passes. */
  void checkReversePath(Variable id, Cell passes) {
    Variable word = code.variable();
    passes.set(PortTable.REVERSE_PATH_OFF);
    code.block(done -> {
      Consumer<Value> livePath =
          adjacency -> {
            passes.set(PortTable.REVERSE_PATH_STRICT);
            code.jumpIf(isOnIngress(adjacency), done);
            passes.set(PortTable.REVERSE_PATH_LOOSE);
          };
      walk(
          id,
          word,
          done,
          () -> {
            livePath.accept(operand(word));
            code.jump(done);
          },
          () -> {
            forEachMember(
                word,
                (_, member) -> {
                  Value adjacency = member.u32(PathListWord.ADJACENCY);
                  whenAlive(adjacency, () -> livePath.accept(adjacency));
                });
            code.jumpIf(passes.isNot(PortTable.REVERSE_PATH_OFF), done);
          });
    });
  }

  /**
   * Follows the path lists, keeping the current one's id and word in the variables.
   *
   * @param livePath emits the code for a single live path. It must jump away.
   * @param group emits the code for a group. It must jump away if a member is alive.
   */
  private void walk(Variable id, Variable word, Label noPath, Runnable livePath, Runnable group) {
    code.repeat(
        spec.besideLinux() ? 1 : MAX_GROUPS,
        exit(LeftToLinux.ROUTE),
        _ -> {
          code.repeat(
              MAX_LISTS,
              exit(LeftToLinux.ROUTE),
              lists -> {
                word.set(PathListWord.UNUSED);
                code.jumpIf(tables.hasList(id).not(), noPath);
                word.set(tables.list(id));
                code.when(
                    kind(word).is(PathListWord.SINGLE),
                    () -> whenAlive(operand(word), livePath),
                    () -> {
                      code.jumpIf(kind(word).is(PathListWord.GROUP), lists.done());
                      code.jumpIf(
                          kind(word)
                              .isAnyOf(PathListWord.CHAIN, PathListWord.NO_PATH, PathListWord.MTU)
                              .not(),
                          noPath);
                      handOverIf(
                          kind(word).is(PathListWord.MTU).and(packet.length.above(operand(word))));
                      code.when(kind(word).is(PathListWord.CHAIN), () -> choose(id, word, lists));
                    });
                id.set(next(word));
              });
          code.scope(group);
          id.set(next(word));
        });
  }

  /**
   * Continues with a chain's choice for the packet's DSCP. If there is none, it counts a backtrack.
   */
  private void choose(Variable id, Variable chain, Code.Loop lists) {
    Value choice = block(chain).plus(packet.dscp.times(Integer.BYTES));
    id.set(tables.inBlocks(choice, Integer.BYTES).u32(0));
    code.jumpIf(id.atMost(Integer.MAX_VALUE), lists.next());
    packet.backtracks.add(Value.of(1));
  }

  /**
   * Uses the next hop that Linux chose, if it is still in the group. The route may have changed
   * since.
   */
  private void takeLinuxMember(LinuxMultipath linux, Variable group, Cell adjacency, Label picked) {
    packet.group.set(group);
    linux.find(adjacency);
    forEachMember(
        group,
        (_, member) -> code.jumpIf(member.u32(PathListWord.ADJACENCY).is(adjacency), picked));
    code.jump(exit(LeftToLinux.MULTIPATH));
  }

  /**
   * The BPF version of {@link Rendezvous}, without branches. A dead member gets the worst score.
   */
  private void pick(Variable group, Cell adjacency, Label picked) {
    Cell hash = code.cell(Width.U64);
    code.scope(() -> hash.set(flowHash()));
    Variable best = code.let(Value.of(Long.MAX_VALUE));
    forEachMember(
        group,
        (index, member) -> {
          Variable score = code.variable();
          code.scope(() -> score(score, hash, member));
          score.set(score.or(index));
          code.scope(() -> {
            Variable dead = dead(member.u32(PathListWord.ADJACENCY));
            score.set(score.or(dead.negated().shiftRight(1)).minus(best));
          });
          best.set(best.plus(score.shiftRightSigned(Long.SIZE - 1).and(score)));
        });
    code.when(
        best.isNot(Long.MAX_VALUE),
        () -> {
          adjacency.set(member(group, best.and(0xFFFF)).u32(PathListWord.ADJACENCY));
          code.jump(picked);
        });
  }

  /** The BPF version of {@code Rendezvous.score}. */
  private void score(Variable result, Value flowHash, Pointer member) {
    BpfArithmetic.mix(result, member.u64(0).xor(flowHash));
    result.set(result.times(Rendezvous.MULTIPLIER));
    Value quantile = result.shiftRight(Long.SIZE - Rendezvous.QUANTILE_BITS).times(Integer.BYTES);
    Variable score = code.let(tables.blocks().plus(quantile).u32(VariableRecords.QUANTILES));
    score.set(score.plus(member.u32(PathListWord.WEIGHT_PENALTY)).shiftLeft(Integer.SIZE));
    result.set(result.shiftRight(Integer.SIZE).and(0xFFFF).shiftLeft(16).or(score));
  }

  /** The BPF version of {@link FlowHash}. Like {@code Flow.hash}, it sign-extends the ports. */
  private Variable flowHash() {
    Variable hash = code.variable();
    BpfArithmetic.mix(hash, packet.source.low());
    BpfArithmetic.mix(hash, hash.xor(packet.source.high()));
    BpfArithmetic.mix(hash, hash.plus(packet.destination.high()));
    BpfArithmetic.mix(hash, hash.xor(packet.destination.low()));
    Cell detail = code.cell(Width.U32);
    code.when(
        packet
            .nextHeader
            .isAnyOf(IpProtocol.TCP, IpProtocol.UDP, IpProtocol.SCTP)
            .and(packet.isWhole())
            .and(packet.hasTransportBytes(Integer.BYTES)),
        () -> detail.set(packet.firstWord),
        () -> detail.set(packet.flowLabel));
    BpfArithmetic.mix(
        hash, hash.plus(detail.shiftLeft(32).shiftRightSigned(24)).plus(packet.nextHeader));
    return hash;
  }

  private void forEachMember(Variable group, BiConsumer<Variable, Pointer> body) {
    Cell count = code.cell(Width.U16);
    count.set(tables.inBlocks(block(group), Integer.BYTES).u32(0));
    code.repeat(
        MAX_MEMBERS,
        exit(LeftToLinux.ROUTE),
        members -> {
          code.scope(
              () -> body.accept(members.iteration(), code.let(member(group, members.iteration()))));
          code.jumpIf(count.minus(1).is(members.iteration()), members.done());
        });
  }

  private Pointer member(Value group, Value index) {
    Value offset = index.plus(1).times(PathListWord.MEMBER_BYTES).plus(block(group));
    return tables.inBlocks(offset, PathListWord.MEMBER_BYTES);
  }

  private void whenAlive(Value adjacency, Runnable body) {
    code.block(isDead -> {
      code.scope(() -> code.jumpIf(dead(adjacency).isNot(0), isDead));
      body.run();
    });
  }

  /** {@return 1 if the adjacency's port is dead, and else 0} */
  private Variable dead(Value adjacency) {
    return code.let(tables.port(portOf(tables.adjacency(adjacency))).u32(PortTable.DEAD));
  }

  private Condition isOnIngress(Value adjacency) {
    return portOf(tables.adjacency(adjacency)).is(packet.ingress);
  }

  /** {@return the number of the port in an adjacency's record} */
  static Value portOf(Pointer adjacency) {
    return adjacency.u32(Adjacencies.KEY).shiftRight(Adjacencies.FAMILY_BITS);
  }

  private static Value kind(Value word) {
    return word.and(PathListWord.KIND_MASK);
  }

  private static Value operand(Value word) {
    return word.low32().shiftRight(PathListWord.KIND_BITS);
  }

  private static Value block(Value word) {
    return operand(word).times(VariableRecords.UNIT);
  }

  private static Value next(Value word) {
    return word.shiftRight(Integer.SIZE);
  }
}
