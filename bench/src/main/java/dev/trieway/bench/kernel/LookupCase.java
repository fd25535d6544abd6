package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.kernel.TrieDescent;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.SharedTrie;
import dev.trieway.forwarder.table.TableMemory;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * One lookup inside the kernel, by BPF_PROG_TEST_RUN, so that nothing is sent. Each run takes the
 * next key from a map. That and the kernel's loop around the program count towards every side's
 * time.
 */
record LookupCase(Session session) {
  private static final int KEYS = 1 << 20;
  private static final String DEVICE = "east";

  void run(Scope scope, Result result) throws IOException {
    Lab lab = Labs.create(scope);
    Namespace linux = lab.namespace("router");
    lab.link(linux, DEVICE, lab.namespace("gateways"), DEVICE);
    Labs.addRouter(linux, DEVICE, 0);
    linux.sysctl("net.ipv4.ip_forward", "1");
    linux.sysctl("net.ipv6.conf.all.forwarding", "1");
    TableMemory memory = new NextHopTable().memory();
    memory.share(() -> {});
    scope.own(memory.grace());
    for (Family family : Family.values()) {
      Routes table = session.table(family);
      Keys keys = Keys.draw(Keys.Kind.ROUTED, table, KEYS);
      Path folder = scope.folder();
      table.write(folder.resolve("routes"));
      keys.write(folder.resolve("keys"));
      session.pace().progress().detail("loading the " + family + " tables");
      Labs.addRoutes(linux, Labs.lines(table, new RouterConfig.Spread(0, 1)), scope);
      XdpPeer peer =
          scope.own(
              XdpPeer.start(
                  session,
                  linux,
                  "lookup",
                  DEVICE,
                  Integer.toString(family.bits()),
                  folder.resolve("routes").toString(),
                  folder.resolve("keys").toString()));
      judge(
          family,
          List.of(
              ours(table, keys, memory, scope),
              peer("bpf_fib_lookup", "in_fib", peer),
              peer("LPM_TRIE", "in_lpm_trie", peer)),
          result);
    }
  }

  /** A turn gives the nanoseconds of a lookup, then the sum of the answers. */
  private void judge(Family family, List<Contender> sides, Result result) throws IOException {
    Rounds rounds = session.pace().alternate(sides);
    result.figure(family + " lookup", "ns", rounds.all());
    Samples ours = rounds.of(sides.getFirst());
    double[] targets = {6, 12};
    for (int peer = 1; peer < sides.size(); peer++) {
      Samples theirs = rounds.of(sides.get(peer));
      result.score(
          theirs.over(ours).named(ours.name() + " / " + theirs.name() + ", in speed"),
          Score.TIMES,
          Target.atLeast(targets[peer - 1]));
    }
    if (rounds.all(1).stream().flatMap(sums -> sums.values().stream()).distinct().count() == 1) {
      result.note("The answers of all sides have the same sum.");
    } else {
      result.fault("the sums of the " + family + " answers differ: " + rounds.all(1));
    }
  }

  private static Contender peer(String name, String program, XdpPeer peer) {
    return new Contender(
        name,
        () -> {
          long[] run = peer.ask(program);
          return new double[] {(double) run[0], (double) run[1]};
        });
  }

  /** The keys' map has the number of the next key, the sum, and then each key's two halves. */
  private static Contender ours(Routes table, Keys keys, TableMemory memory, Scope scope)
      throws IOException {
    Fib fib = scope.own(Fib.create(table.family(), FibOptions.defaults()));
    SharedTrie trie = memory.newTrie();
    SharedTries.moveTo(fib, trie);
    fib.batch(() ->
        IntStream.range(0, table.size()).forEach(i -> fib.put(table.prefix(i), table.value(i))));
    int bytes = 16 * (KEYS + 1);
    Descriptor map = scope.own(Bpf.createMappableValue(bytes));
    long shared = scope.own(Mapping.populated(map, bytes)).address();
    for (int i = 0; i < KEYS; i++) {
      Mem.putLong(shared + 16 * (i + 1L), keys.get(i).high());
      Mem.putLong(shared + 16 * (i + 1L) + 8, keys.get(i).low());
    }
    Descriptor lookUp = scope.own(program(map, trie.area(), table.family()));
    return new Contender(
        "Trieway, " + table.family(),
        () -> {
          Mem.zero(shared, 16);
          return new double[] {
            Bpf.tryOut(lookUp, new byte[64], KEYS).nanoseconds(), (double) Mem.getLong(shared + 8)
          };
        });
  }

  private static Descriptor program(Descriptor map, MemoryArea trie, Family family)
      throws IOException {
    Consumer<Code> program =
        code -> {
          code.block(broken -> {
            Pointer shared = code.valueOf(map);
            Pointer key = code.let(shared.plus(shared.u64(0).and(KEYS - 1).times(16)).plus(16));
            shared.u64(0).add(Value.of(1));
            Variable value = code.variable();
            new TrieDescent(code, trie, family, broken).find(value, key.u64(0), key.u64(8));
            shared.u64(8).add(value.plus(1));
          });
          code.exit(Xdp.DROP);
        };
    return Bpf.loadXdp(Code.assemble(program), 0);
  }
}
