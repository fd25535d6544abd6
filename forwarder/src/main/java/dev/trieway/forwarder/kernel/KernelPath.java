package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Fib;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.SharedTrie;
import dev.trieway.forwarder.table.TableMemory;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a program on each port that has a hook. A program holds the addresses of the tables, so it
 * is made anew when one of them moves; a route, a neighbour or a port's state changes under it.
 *
 * <p>Any thread but a worker may call. The tables' lock guards all of this.
 */
public final class KernelPath implements AutoCloseable {
  /** Linux's local table. */
  public static final int LOCAL_TABLE = 255;

  /** A program can use 64 maps, and each table takes two. The other tables' packets go to Java. */
  private static final int MAX_TABLES = 8;

  private record Tries(SharedTrie ipv4, SharedTrie ipv6) {
    Blueprint.Tries areas() {
      return new Blueprint.Tries(ipv4.area(), ipv6.area());
    }
  }

  private static final class Attachment {
    final XdpHook hook;
    final boolean unmarkedChecksums;
    List<Integer> tables = List.of();
    List<Integer> ports = List.of();
    boolean virtualMacs;

    /** Beside Linux, a program that only filters. It runs whenever the full one cannot. */
    @Nullable Descriptor guard;

    @Nullable Blueprint guardPlan;
    @Nullable String guardFault;

    @Nullable Blueprint plan;
    volatile @Nullable String fault;

    Attachment(XdpHook hook, boolean unmarkedChecksums) {
      this.hook = hook;
      this.unmarkedChecksums = unmarkedChecksums;
    }
  }

  private final NextHopTable table;
  private final TableMemory memory;
  private final boolean besideLinux;
  private final Map<Integer, Tries> tries = new HashMap<>();
  private final Map<Integer, Attachment> attachments = new ConcurrentHashMap<>();
  private @Nullable TapReader tapReader;
  private @Nullable PolicyTable policy;

  /** Moves the records to where the kernel can read them, or says why it cannot. */
  public KernelPath(NextHopTable table, boolean besideLinux) throws IOException {
    this.table = table;
    this.besideLinux = besideLinux;
    memory = table.memory();
    if (!Capability.CAP_PERFMON.isHeld() && !Capability.CAP_SYS_ADMIN.isHeld()) {
      throw new IOException("the kernel path needs CAP_PERFMON");
    }
    try {
      memory.share(this::refresh);
    } catch (LinuxException e) {
      throw new IOException(e.getMessage() + "; the kernel path needs Linux 6.1 and CAP_BPF", e);
    }
  }

  /** Moves a table's tries to where the kernel can read them. Only their writer may call. */
  public void addTable(int id, Fib ipv4, Fib ipv6) {
    Tries shared = new Tries(memory.newTrie(), memory.newTrie());
    SharedTries.moveTo(ipv4, shared.ipv4);
    SharedTries.moveTo(ipv6, shared.ipv6);
    synchronized (memory) {
      tries.put(id, shared);
      refresh();
    }
  }

  /** On return no program that starts reads the table. */
  public void removeTable(int id) {
    synchronized (memory) {
      tries.remove(id);
      refresh();
    }
  }

  /** On return no program that starts reads the policy before this one. */
  public void setPolicy(@Nullable PolicyTable next) {
    synchronized (memory) {
      policy = next;
      if (tapReader != null) {
        tapReader.policy = next;
      }
      refresh();
    }
  }

  /** {@return why Linux gets a port's packets unfiltered, or by the filter before, or null} */
  public @Nullable String filterFault(int port) {
    synchronized (memory) {
      Attachment attachment = attachments.get(port);
      return attachment == null ? "its driver cannot run XDP" : attachment.guardFault;
    }
  }

  /**
   * Gives a port a program, or changes it. The members are the port and then its sub-ports, by
   * number.
   */
  public void attach(
      int port, XdpHook hook, boolean unmarkedChecksums, Map<Integer, PortSettings> members) {
    synchronized (memory) {
      Attachment attachment =
          attachments.computeIfAbsent(port, _ -> new Attachment(hook, unmarkedChecksums));
      attachment.ports = List.copyOf(members.keySet());
      attachment.virtualMacs =
          members.values().stream().anyMatch(member -> !member.virtualMacs().isEmpty());
      attachment.tables =
          members.values().stream().map(PortSettings::table).distinct().limit(MAX_TABLES).toList();
      refresh(port, attachment);
    }
  }

  /** Gives a port its own program back. */
  public void detach(int port) {
    synchronized (memory) {
      Attachment attachment = attachments.remove(port);
      if (attachment != null) {
        Descriptor guard = attachment.guard;
        attachment.guard = null;
        restore(attachment);
        CloseHelper.close(guard);
      }
    }
  }

  /** {@return why a port, or its sub-port, has no program for this table, or null} */
  public @Nullable String fault(int port, int routingTable) {
    synchronized (memory) {
      Attachment attachment = attachments.get(port);
      if (attachment == null
          || attachment.fault != null
          || attachment.tables.contains(routingTable)) {
        return attachment == null ? null : attachment.fault;
      }
      return "the VLANs of one port have more than " + MAX_TABLES + " tables";
    }
  }

  /** Lets a tap see the packets that never reach a worker. */
  public void addTap(Tap tap) throws IOException {
    synchronized (memory) {
      TapReader reader = tapReader;
      if (reader == null) {
        TapReader made = new TapReader(table);
        Thread.ofPlatform().daemon().name("trieway-tap").start(() -> serve(made));
        made.policy = policy;
        tapReader = made;
        reader = made;
      }
      reader.taps.add(tap);
      refresh();
    }
  }

  @Override
  public void close() {
    synchronized (memory) {
      attachments.keySet().forEach(this::detach);
      if (tapReader != null) {
        tapReader.taps.forEach(Tap::close);
      }
      memory.grace().close();
    }
  }

  private void serve(TapReader reader) {
    try (reader) {
      while (true) {
        reader.turn();
        synchronized (memory) {
          if (reader.taps.removeIf(tap -> !tap.isOpen())) {
            tapReader = reader.taps.isEmpty() ? null : reader;
            refresh();
          }
          if (reader.taps.isEmpty()) {
            return;
          }
        }
      }
    } catch (LinuxException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void refresh() {
    attachments.forEach(this::refresh);
  }

  /** A program that cannot follow the tables must not go on with the old ones. */
  private void refresh(int port, Attachment attachment) {
    Blueprint plan = plan(port, attachment);
    if (Objects.equals(plan, attachment.plan)) {
      return;
    }
    attachment.plan = plan;
    attachment.fault = null;
    if (besideLinux) {
      renewGuard(attachment, plan);
    }
    if (plan.tries().isEmpty()) {
      restore(attachment);
      return;
    }
    try (Descriptor program = load(plan, attachment)) {
      attachment.hook.run(program);
    } catch (IOException e) {
      attachment.fault = String.valueOf(e.getMessage());
      restore(attachment);
    }
  }

  /** If the new one cannot be had, the old one stays, since old rules are better than none. */
  private static void renewGuard(Attachment attachment, Blueprint plan) {
    Blueprint wanted = plan.extras().filters() == null ? null : plan.onlyFiltering();
    try {
      if (!Objects.equals(wanted, attachment.guardPlan)) {
        Descriptor old = attachment.guard;
        attachment.guard = wanted == null ? null : load(wanted, attachment);
        attachment.guardPlan = wanted;
        CloseHelper.close(old);
      }
      attachment.guardFault = null;
    } catch (IOException e) {
      attachment.guardFault = e.getMessage();
    }
  }

  private static Descriptor load(Blueprint plan, Attachment attachment) throws IOException {
    return Bpf.loadXdp(
        Program.assemble(plan, attachment.hook::handOver), Bpf.PROGRAM_XDP_HAS_FRAGS);
  }

  private Blueprint.Extras extras(Attachment attachment) {
    PolicyTable current = policy;
    boolean filters =
        current != null && attachment.ports.stream().anyMatch(port -> current.firstRule(port) != 0);
    boolean clamps = current != null && !current.policy.mssClamps().isEmpty();
    return new Blueprint.Extras(
        filters ? current : null, clamps ? current : null, attachment.virtualMacs);
  }

  /** {@return a plan without tries while a table that forwarding needs does not exist} */
  private Blueprint plan(int port, Attachment attachment) {
    Map<Integer, Blueprint.Tries> areas = new LinkedHashMap<>();
    for (int id : attachment.tables) {
      Tries shared = tries.get(id);
      if (shared != null) {
        areas.put(id, shared.areas());
      }
    }
    Tries local = besideLinux ? tries.get(LOCAL_TABLE) : null;
    if (besideLinux && local == null) {
      areas.clear();
    }
    return new Blueprint(
        port,
        attachment.unmarkedChecksums,
        Blueprint.Records.of(table.layout()),
        areas,
        besideLinux,
        local == null ? null : local.areas(),
        extras(attachment),
        tapReader == null ? null : tapReader.plan());
  }

  private static void restore(Attachment attachment) {
    try {
      attachment.hook.run(attachment.guard);
    } catch (IOException _) {
      // The interface has gone, and its program with it.
    }
  }
}
