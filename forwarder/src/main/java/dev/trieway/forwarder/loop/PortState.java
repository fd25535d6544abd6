package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.TableReader;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/** What one worker keeps for a port or sub-port, beside the port's record in the tables. */
public final class PortState {
  /** The placeholder for a port number that is not in use. */
  static final PortState ABSENT =
      new PortState(-1, "", LinkType.IP, Set.of(), new AtomicBoolean(), null, 0);

  final int number;
  final String name;
  final LinkType linkType;
  final @Nullable PortState parent;
  final int vlan;

  /** The length of the link header of the frames that it sends. */
  final int headerLength;

  final boolean offloads;
  final boolean hasHost;
  final boolean unmarkedChecksums;
  final boolean anyMac;
  final Int2ObjectHashMap<PortState> subPorts = new Int2ObjectHashMap<>();
  final PortCounters counters = new PortCounters();
  private final Set<Feature> features;

  private final AtomicBoolean carrier;

  PortSettings settings = PortSettings.DEFAULTS;
  InterfaceAddress[] addresses = {};
  private long[] virtualMacs = {};
  TableReader table = new TableReader();

  @Nullable PortQueue queue;

  // What waits to be sent, for LinkOutput
  final PacketBatch outgoing = new PacketBatch();

  /**
   * A bit for each frame of {@link #outgoing} that the router made, such as ICMP or an extra
   * fragment.
   */
  long generatedFrames;

  @Nullable PortState nextToFlush;
  boolean awaitsFlush;

  /** Makes the state of a port whose driver sets {@code carrier}. */
  public PortState(int number, String name, PortDriver driver, AtomicBoolean carrier) {
    this(number, name, driver.linkType(), driver.features(), carrier, null, 0);
  }

  PortState(int number, String name, PortState parent, int vlan) {
    this(number, name, parent.linkType, parent.features, parent.carrier, parent, vlan);

    queue = parent.queue;
  }

  private PortState(
      int number,
      String name,
      LinkType linkType,
      Set<Feature> features,
      AtomicBoolean carrier,
      @Nullable PortState parent,
      int vlan) {
    this.number = number;
    this.name = name;
    this.linkType = linkType;
    this.features = features;

    this.carrier = carrier;
    this.parent = parent;
    this.vlan = vlan;
    headerLength = linkType.headerLength() + (vlan == 0 ? 0 : Ethernet.TAG);
    offloads = features.contains(Feature.OFFLOADS);
    hasHost = features.contains(Feature.HOST);
    unmarkedChecksums = features.contains(Feature.UNMARKED_CHECKSUMS);
    anyMac = features.contains(Feature.ANY_MAC);
  }

  void configure(PortSettings value, TableReader tableReader) {
    settings = value;
    table = tableReader;
    addresses = value.addresses().toArray(InterfaceAddress[]::new);
    virtualMacs = value.virtualMacs().stream().mapToLong(MacAddress::wireBits).toArray();
  }

  boolean hasVirtualMac(long wireBits) {
    for (long mac : virtualMacs) {
      if (mac == wireBits) {
        return true;
      }
    }
    return false;
  }

  /** {@return the port that gets frames with this tag, or null} VLAN 0 carries only a priority. */
  @Nullable PortState forTag(int tag) {
    int id = tag & Ethernet.VLAN_MASK;
    return tag >>> 16 != Ethernet.TYPE_VLAN ? null : id == 0 ? this : subPorts.get(id);
  }

  /** Moves a received frame's count to its sub-port. */
  void moveCount(PortState subPort, int frameLength) {
    counters.add(PortCounter.RX_PACKETS, -1);
    counters.add(PortCounter.RX_BYTES, -frameLength);
    subPort.counters.add(PortCounter.RX_PACKETS, 1);
    subPort.counters.add(PortCounter.RX_BYTES, frameLength);
  }

  boolean isUp() {
    return settings.up() && (parent == null ? carrier.get() : parent.isUp());
  }

  boolean isAbsent() {
    return number < 0;
  }

  public PortCounters counters() {
    return counters;
  }

  /** {@return the queue; for a sub-port, its parent's} */
  public PortQueue queue() {
    if (queue == null) {
      throw new IllegalStateException("port " + name + " is not open");
    }
    return queue;
  }
}
