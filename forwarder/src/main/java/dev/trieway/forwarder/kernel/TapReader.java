package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.flow.Tuple;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.linux.BpfRing;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.loop.Summaries;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.IpSummary;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.PacketRecord.Frame;
import dev.trieway.forwarder.observe.PacketRecord.Outcome;
import dev.trieway.forwarder.observe.PacketRecord.Step;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Turns the copies from {@link TapOutput} into records for the taps. It exists while any tap is
 * open.
 */
final class TapReader implements AutoCloseable {
  private static final Duration POLL_TIMEOUT = Duration.ofMillis(20);

  /** Each with the number of its filter's port, or -1. */
  final Map<Tap, Integer> taps = new ConcurrentHashMap<>();

  private final NextHopTable table;
  private final BpfRing ring = new BpfRing(TapOutput.RING_BYTES);
  private final @Nullable FlowTable flows;
  private long missed;

  volatile @Nullable PolicyTable policy;
  volatile @Nullable FirewallTable firewall;

  TapReader(NextHopTable table, @Nullable FlowTable flows) throws LinuxException {
    this.flows = flows;
    this.table = table;
    missed = table.ports().total(PortTable.MISSED_COPIES);
  }

  ProgramSpec.Taps spec() {
    Map<PacketFilter, Integer> filters = new HashMap<>();
    long sampleThreshold = 0;
    for (Map.Entry<Tap, Integer> entry : taps.entrySet()) {
      Tap tap = entry.getKey();
      sampleThreshold = Math.max(sampleThreshold, tap.sampleThreshold());
      if (!tap.isSampling()) {
        filters.put(tap.filter(), entry.getValue());
      }
    }
    return new ProgramSpec.Taps(ring.map(), filters, sampleThreshold);
  }

  /** Waits briefly for copies, and offers them to the taps. */
  void poll() throws LinuxException {
    ring.map().awaitReadable(POLL_TIMEOUT);
    ring.drain(copy -> {
      if (taps.keySet().stream().anyMatch(Tap::isOpen)) {
        PacketRecord record = read(copy);
        taps.keySet().forEach(tap -> tap.offer(record, get(copy, TapField.SAMPLE_KEY)));
      }
    });
    long total = table.ports().total(PortTable.MISSED_COPIES);
    for (Tap tap : taps.keySet()) {
      tap.countMissed(total - missed);
    }
    missed = total;
  }

  @Override
  public void close() {
    ring.close();
  }

  private PacketRecord read(long copy) {
    int length = (int) Math.min(get(copy, TapField.FRAME_LENGTH), TapOutput.MAX_FRAME);
    Frame received =
        new Frame(
            port(copy, TapField.INGRESS),
            LinkType.ETHERNET,
            Mem.getBytes(copy + TapField.BYTES, length));
    IpSummary ip = Summaries.ofFrame(copy + TapField.BYTES, length);
    int routingTable = (int) get(copy, TapField.TABLE);
    FrameOutcome frameOutcome = FrameOutcome.of(get(copy, TapField.OUTCOME));
    List<Step> steps = new ArrayList<>();
    steps.add(new Step("receive", length + " bytes on " + received.port()));
    if (ip != null && taps.keySet().stream().anyMatch(tap -> !tap.isSampling())) {
      steps.add(new Step(ip.source().family() == Family.IPV4 ? "ipv4" : "ipv6", ip.toString()));
    }
    Outcome outcome = Outcome.DELIVERED;
    DropReason reason = frameOutcome.reason;
    Address nextHop = null;
    List<Frame> sent = List.of();
    if (frameOutcome == FrameOutcome.PASSED) {
      routingTable = PortSettings.MAIN_TABLE;
      addRule(copy, steps);
      LeftToLinux why = LeftToLinux.of((int) get(copy, TapField.REASON));
      steps.add(new Step("deliver", "to Linux, for " + why.label() + ": " + why.description()));
    } else {
      int list = (int) get(copy, TapField.LIST);
      if (list != Fib.NO_ROUTE) {
        steps.add(new Step("lookup", "table " + routingTable + ": path list " + list));
      }
      addRule(copy, steps);
      if (reason == null) {
        outcome = Outcome.SENT;
        Address gateway = gateway(copy);
        nextHop = gateway != null || ip == null ? gateway : ip.destination();
        Frame frame =
            new Frame(
                port(copy, TapField.EGRESS), LinkType.ETHERNET, rewritten(copy, received.bytes()));
        if (flows != null && (get(copy, TapField.STATE) & FlowState.TRANSLATED) != 0) {
          Tuple out = translate(copy, frame.bytes(), flows);
          nextHop = gateway != null ? gateway : out.destination();
          steps.add(new Step("nat", out.toString()));
        }
        sent = List.of(frame);
        steps.add(
            new Step(
                "next_hop",
                (gateway == null ? "" : "via " + gateway + " ") + "dev " + frame.port()));
        steps.add(new Step("send", frame.bytes().length + " bytes on " + frame.port()));
      } else {
        outcome = Outcome.DROPPED;
        steps.add(new Step("drop", reason.label() + ": " + reason.description()));
      }
    }
    return new PacketRecord(
        Instant.now(),
        PacketRecord.NO_WORKER,
        routingTable,
        received,
        ip,
        steps,
        outcome,
        reason,
        nextHop,
        sent);
  }

  /**
   * Adds the filter and firewall steps. A copy from before a reload gets none, since its indexes
   * are for the old tables.
   */
  private void addRule(long copy, List<Step> steps) {
    PolicyTable current = policy;
    if (current != null
        && current.serial == get(copy, TapField.POLICY)
        && get(copy, TapField.RULE) != 0) {
      steps.add(new Step("filter", current.label((int) get(copy, TapField.RULE))));
    }
    FirewallTable rules = firewall;
    long index = get(copy, TapField.FIREWALL_RULE);
    if (rules != null
        && rules.serial == get(copy, TapField.FIREWALL)
        && index < rules.rules.size()) {
      steps.add(new Step("firewall", rules.rules.get((int) index).label()));
    }
  }

  /** Repeats on the copy the NAT that {@link Connections} applied. */
  private static Tuple translate(long copy, byte[] frame, FlowTable flows) {
    int ip = get(copy, TapField.VLAN) == 0 ? Ethernet.HEADER : Ethernet.TAGGED_HEADER;
    ByteBuffer packet = ByteBuffer.wrap(frame).slice(ip, frame.length - ip);
    return flows.translate(
        (int) get(copy, TapField.FLOW), packet, (int) get(copy, TapField.TRANSPORT));
  }

  /** Repeats on the copy the rewrite that {@link BpfLinkOutput} applied. */
  private static byte[] rewritten(long copy, byte[] frame) {
    int vlan = (int) get(copy, TapField.VLAN);
    int link = (int) get(copy, TapField.LINK_LENGTH);
    int header = vlan == 0 ? Ethernet.HEADER : Ethernet.TAGGED_HEADER;
    int length = (int) Math.min(get(copy, TapField.LENGTH), frame.length - link);
    ByteBuffer out = ByteBuffer.allocate(header + length).order(ByteOrder.LITTLE_ENDIAN);
    out.putLong(0, get(copy, TapField.NEIGHBOR_MAC)).putLong(6, get(copy, TapField.OWN_MAC));
    out.putInt(Ethernet.TYPE, Integer.reverseBytes(Ethernet.TYPE_VLAN << 16 | vlan));
    out.put(header - 2, frame, link - 2, length + 2);
    boolean ipv4 = get(copy, TapField.FAMILY) == Adjacencies.IPV4;
    int ttl = header + (ipv4 ? Ipv4.TTL : Ipv6.PAYLOAD_LENGTH);
    out.putInt(
        ttl,
        ipv4 ? Ipv4.decrementTtlWord(out.getInt(ttl)) : Ipv6.decrementTtlWord(out.getInt(ttl)));
    int transport = header + (int) get(copy, TapField.TRANSPORT);
    BpfMssClamp.apply(out, transport, get(copy, TapField.CLAMPED));
    return out.array();
  }

  private static @Nullable Address gateway(long copy) {
    Family family = Adjacencies.family((int) get(copy, TapField.GATEWAY_KEY));
    return family == null
        ? null
        : new Address(family, get(copy, TapField.GATEWAY_HIGH), get(copy, TapField.GATEWAY_LOW));
  }

  private String port(long copy, TapField number) {
    return table.ports().name((int) get(copy, number));
  }

  private static long get(long copy, TapField field) {
    return Mem.getLong(copy + field.offset());
  }
}
