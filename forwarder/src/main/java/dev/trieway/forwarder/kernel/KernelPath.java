package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.bpf.Listing;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.SharedTrie;
import dev.trieway.forwarder.table.TableAreas;
import dev.trieway.forwarder.table.TableMemory;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides which XDP program each port needs. A program has the tables' addresses built in, so it is
 * regenerated when a table moves. Routes, neighbours and port states change without a new program.
 *
 * <p>Any thread but a worker may call. A change takes effect asynchronously, on the {@link
 * ProgramLoader}'s thread, and {@link #awaitPrograms} waits for it.
 */
public final class KernelPath implements AutoCloseable {
  /** Linux's local table. */
  public static final int LOCAL_TABLE = 255;

  /** A program can use 64 maps, and each table takes two. The other tables' packets go to Java. */
  public static final int MAX_TABLES = 8;

  /**
   * One of a port's programs.
   *
   * @param verified how many instructions the verifier processed, or 0 if that is not known
   */
  public record ProgramListing(String role, int verified, Listing listing) {}

  /** A port's programs, its own and its sub-ports' numbers, and the tables that get code. */
  private record Attached(PortPrograms programs, Set<Integer> ports, List<Integer> tables) {}

  private final NextHopTable table;
  private final TableMemory memory;
  private final boolean besideLinux;
  private final Dispatcher dispatcher;
  private final ProgramLoader loader;
  private final Map<Integer, Map<Family, SharedTrie>> tries = new HashMap<>();
  private final Map<Integer, Attached> attached = new HashMap<>();
  private @Nullable TapReader tapReader;
  private final @Nullable FlowTable flows;
  private final @Nullable HostDestinations hostDestinations;
  private @Nullable PolicyTable policy;
  private @Nullable FirewallTable firewall;
  private boolean ownHash;

  /** Moves the tables into BPF maps. The exception says why the kernel path is unavailable. */
  public KernelPath(NextHopTable table, boolean besideLinux) throws IOException {
    this.table = table;
    this.besideLinux = besideLinux;
    memory = table.memory();
    if (!Capability.CAP_PERFMON.isHeld() && !Capability.CAP_SYS_ADMIN.isHeld()) {
      throw new IOException("the kernel path needs CAP_PERFMON");
    }
    try {
      dispatcher = Dispatcher.get();
      loader = new ProgramLoader(dispatcher, this::specs);
      memory.share(loader::await);
      flows = besideLinux ? new FlowTable(memory) : null;
      hostDestinations = besideLinux ? new HostDestinations(memory) : null;
    } catch (LinuxException e) {
      throw new IOException(e.getMessage() + "; the kernel path needs Linux 6.1 and CAP_BPF", e);
    }
  }

  /** Waits until every port's program reflects all changes so far. */
  public void awaitPrograms() {
    loader.await();
  }

  /** Moves a table's tries to where the kernel can read them. Only their writer may call. */
  public void addTable(int id, Fib ipv4, Fib ipv6) {
    Map<Family, SharedTrie> shared =
        Map.of(Family.IPV4, memory.moveTrie(ipv4), Family.IPV6, memory.moveTrie(ipv6));
    synchronized (this) {
      tries.put(id, shared);
    }
    loader.request();
  }

  public synchronized void setPolicy(@Nullable PolicyTable next) {
    policy = next;
    if (tapReader != null) {
      tapReader.policy = next;
    }
    loader.request();
  }

  public synchronized void setFirewall(@Nullable FirewallTable next) {
    firewall = next;
    if (tapReader != null) {
      tapReader.firewall = next;
    }
    loader.request();
  }

  /** Says whether, beside Linux, Trieway's own hash may pick among a route's next hops. */
  public synchronized void setOwnHash(boolean on) {
    ownHash = on;
    loader.request();
  }

  /** {@return the flows, or null unless Trieway is beside Linux} */
  public @Nullable FlowTable flows() {
    return flows;
  }

  /** {@return the destinations that bypass the filters, or null unless Trieway is beside Linux} */
  public @Nullable HostDestinations hostDestinations() {
    return hostDestinations;
  }

  /** Gives a port a program, or changes it. The settings are the port's and its sub-ports'. */
  public synchronized void attach(int port, XdpHook hook, Map<Integer, PortSettings> settings) {
    Attached old = attached.get(port);
    Attached next =
        new Attached(
            old == null ? new PortPrograms(port, hook) : old.programs,
            Set.copyOf(settings.keySet()),
            settings.values().stream()
                .map(PortSettings::table)
                .distinct()
                .limit(MAX_TABLES)
                .toList());
    if (!next.equals(attached.put(port, next))) {
      loader.request();
    }
  }

  /** Forgets a port, whose hook is about to close. */
  public synchronized void detach(int port) {
    attached.remove(port);
    loader.request();
  }

  /** {@return why a port, or its sub-port, has no program for this table, or null} */
  public synchronized @Nullable String fault(int port, int routingTable) {
    Attached entry = attached.get(port);
    if (entry == null) {
      return null;
    }
    return entry.programs.fault != null || entry.tables.contains(routingTable)
        ? entry.programs.fault
        : "the VLANs of one port have more than " + MAX_TABLES + " tables";
  }

  /**
   * {@return why the packets that a port passes to Linux are unfiltered or have an outdated filter,
   * or null}
   */
  public synchronized @Nullable String filterFault(int port) {
    Attached entry = attached.get(port);
    return entry == null ? "it has no program" : entry.programs.filterFault;
  }

  /** {@return a port's current programs, in the order in which a frame passes through them} */
  public List<ProgramListing> describe(int port) {
    Attached entry;
    synchronized (this) {
      entry = attached.get(port);
    }
    if (entry == null) {
      return List.of();
    }
    Dispatcher.Slot slot = entry.programs.hook.slot();
    List<ProgramListing> programs = new ArrayList<>();
    programs.add(new ProgramListing("stub", 0, Listing.of(slot.stub())));
    ProgramLoader.Loaded running = entry.programs.running;
    if (running != null) {
      Listing listing = Listing.of(Program.of(running.spec(), dispatcher));
      programs.add(new ProgramListing("kernel path", running.verified(), listing));
    }
    if (running == null || !besideLinux) {
      programs.add(new ProgramListing("hand-over", 0, Listing.of(slot.ownProgram())));
    }
    return programs;
  }

  /** Lets a tap see the packets that never reach a worker. */
  public void addTap(Tap tap) throws IOException {
    String name = tap.filter().port();
    int port = name == null ? -1 : table.ports().number(name);
    synchronized (this) {
      if (tapReader == null) {
        TapReader created = new TapReader(table, flows);
        Thread.ofPlatform().daemon().name("trieway-tap").start(() -> serve(created));
        created.policy = policy;
        created.firewall = firewall;
        tapReader = created;
      }
      tapReader.taps.put(tap, port);
    }
    loader.request();
  }

  /** The programs stay in their slots until the hooks close. */
  @Override
  public void close() {
    synchronized (this) {
      attached.clear();
      if (tapReader != null) {
        tapReader.taps.keySet().forEach(Tap::close);
      }
    }
    loader.close();
    memory.grace().close();
  }

  private void serve(TapReader reader) {
    try (reader) {
      boolean isLast = false;
      while (!isLast) {
        reader.poll();
        synchronized (this) {
          if (reader.taps.keySet().removeIf(tap -> !tap.isOpen())) {
            isLast = reader.taps.isEmpty();
            tapReader = isLast ? null : reader;
            loader.request();
          }
        }
      }
      loader.await(); // The loader may still be loading a program that refers to the ring.
    } catch (LinuxException e) {
      throw new UncheckedIOException(e);
    }
  }

  private synchronized Map<PortPrograms, ProgramSpec> specs() {
    TableAreas records = table.areas();
    ProgramSpec.Taps taps = tapReader == null ? null : tapReader.spec();
    ProgramSpec.Rules rules = firewall == null ? null : ProgramSpec.Rules.of(firewall);
    Map<PortPrograms, ProgramSpec> specs = new HashMap<>();
    for (Attached entry : attached.values()) {
      specs.put(entry.programs, spec(entry, records, rules, taps));
    }
    return specs;
  }

  /**
   * {@return a port's program spec} It has no tries while a table that forwarding needs is missing.
   */
  private ProgramSpec spec(
      Attached entry,
      TableAreas records,
      ProgramSpec.@Nullable Rules rules,
      ProgramSpec.@Nullable Taps taps) {
    Map<Family, SharedTrie> local = besideLinux ? tries.get(LOCAL_TABLE) : null;
    Map<Integer, Map<Family, MemoryArea>> areas = new LinkedHashMap<>();
    for (int id : entry.tables) {
      Map<Family, SharedTrie> shared = tries.get(id);
      if (shared != null && (local != null || !besideLinux)) {
        areas.put(id, SharedTrie.areas(shared));
      }
    }
    PolicyTable current = policy;
    boolean filters =
        current != null && entry.ports.stream().anyMatch(port -> current.firstRule(port) != 0);
    boolean clamps = current != null && !current.policy.mssClamps().isEmpty();
    return new ProgramSpec(
        records,
        areas,
        besideLinux,
        local == null ? null : SharedTrie.areas(local),
        filters && hostDestinations != null ? hostDestinations.tries.areas() : null,
        filters && current != null ? ProgramSpec.Filters.of(current) : null,
        clamps ? current : null,
        rules,
        flows == null ? null : new ProgramSpec.Flows(flows, ownHash),
        taps);
  }
}
