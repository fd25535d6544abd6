package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.IpSummary;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.PacketRecord.Frame;
import dev.trieway.forwarder.observe.PacketRecord.Outcome;
import dev.trieway.forwarder.observe.PacketRecord.Step;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.ResolvedRoute;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Turns what happened to a packet into a record for the taps. Without taps it does nothing. */
final class Recorder {
  private final int worker;
  private final NextHopReader nextHops;
  private final List<Tap> taps = new ArrayList<>();

  final Sampler sampler = new Sampler();
  @Nullable PolicyTable policy;

  /** Whether any tap is unsampled, and so looks at every packet. */
  private boolean on;

  // The packet being recorded
  private @Nullable Frame received;
  private @Nullable IpSummary summary;
  private final List<Frame> sent = new ArrayList<>();
  private @Nullable DropReason refusal;

  Recorder(int worker, NextHopReader nextHops) {
    this.worker = worker;
    this.nextHops = nextHops;
  }

  void add(Tap tap) {
    taps.add(tap);
    pruneTaps();
  }

  /** Removes the taps that have ended, and updates the sampling rate. */
  private void pruneTaps() {
    taps.removeIf(tap -> !tap.isOpen());
    long sampleThreshold = 0;
    on = false;
    for (Tap tap : taps) {
      on |= !tap.isSampling();
      sampleThreshold = Math.max(sampleThreshold, tap.sampleThreshold());
    }
    sampler.setRate(sampleThreshold);
  }

  boolean isOn() {
    return on;
  }

  boolean isRecording() {
    return received != null;
  }

  /** {@return whether a tap may want this packet, going by its headers} Forgets ended taps. */
  boolean wants(Packet packet) {
    pruneTaps();
    summary = Summaries.of(packet);
    for (Tap tap : taps) {
      if (tap.takes(packet.sampleKey) && tap.filter().admits(summary)) {
        return true;
      }
    }
    return false;
  }

  /** Copies the frame as it was on the wire, before anything rewrites it. */
  void begin(Packet packet) {
    byte[] bytes = Mem.getBytes(packet.frame, packet.frameLength);
    if (packet.generated) {
      bytes = packet.ingress.linkType == LinkType.IP ? bytes : LinkType.toEthernet(bytes);
    } else if (packet.vlanTag != 0 && bytes.length >= 12) {
      ByteBuffer tagged = ByteBuffer.allocate(bytes.length + 4);
      bytes =
          tagged.put(bytes, 0, 12).putInt(packet.vlanTag).put(bytes, 12, bytes.length - 12).array();
    }
    received = new Frame(packet.ingress.name, packet.ingress.linkType, bytes);
    sent.clear();
    refusal = null;
  }

  void sent(PortState port, PacketBatch batch, int taken, @Nullable DropReason dropReason) {
    for (int i = 0; i < taken; i++) {
      sent.add(
          new Frame(port.name, port.linkType, Mem.getBytes(batch.address(i), batch.length(i))));
    }
    if (dropReason != null) {
      refused(dropReason);
    }
  }

  void refused(DropReason reason) {
    refusal = reason;
  }

  void end(Packet packet, @Nullable DropReason verdict) {
    Frame frame = received;
    received = null;
    if (frame == null) {
      return;
    }
    DropReason reason = verdict != null ? verdict : refusal;
    PacketRecord record =
        new PacketRecord(
            Instant.now(),
            worker,
            packet.ingress.settings.table(),
            frame,
            summary,
            on ? steps(packet, reason) : List.of(),
            reason != null ? Outcome.DROPPED : packet.outcome,
            reason,
            nextHop(packet),
            List.copyOf(sent));
    taps.forEach(tap -> tap.offer(record, packet.sampleKey));
  }

  private @Nullable Address nextHop(Packet packet) {
    if (packet.adjacency == Adjacencies.NONE) {
      return null;
    }
    Family family = nextHops.family(packet.adjacency);
    return family == null
        ? packet.destination()
        : new Address(family, nextHops.high(packet.adjacency), nextHops.low(packet.adjacency));
  }

  private List<Step> steps(Packet packet, @Nullable DropReason reason) {
    List<Step> steps = new ArrayList<>();
    steps.add(new Step(packet.generated ? "generate" : "receive", describeFrame(packet)));
    if (summary != null) {
      steps.add(new Step(packet.ipv6 ? "ipv6" : "ipv4", summary.toString()));
    }
    if (packet.lookedUp) {
      steps.add(new Step("lookup", describeLookup(packet)));
    }
    if (packet.filterRule != 0 && policy != null) {
      steps.add(new Step("filter", policy.label(packet.filterRule)));
    }
    if (packet.firewallRule != null) {
      steps.add(new Step("firewall", packet.firewallRule.label()));
    }
    if (packet.adjacency != Adjacencies.NONE) {
      steps.add(new Step("next_hop", nextHops.describe(packet.adjacency)));
    }
    if (reason != null) {
      steps.add(new Step("drop", reason.label() + ": " + reason.description()));
    } else if (packet.outcome == Outcome.DELIVERED) {
      steps.add(new Step("deliver", packet.ingress.hasHost ? "to the host" : "to the router"));
    } else if (packet.outcome == Outcome.WAITING) {
      steps.add(new Step("wait", "for the neighbour's MAC address"));
    }
    if (packet.answer != null) {
      boolean made = packet.answerOutcome == LoopCounter.ICMP_GENERATED;
      String whyNotSent = made ? "" : ", not sent: " + packet.answerOutcome.label();
      steps.add(new Step("icmp", packet.answer.label() + whyNotSent));
    }
    for (Frame frame : sent) {
      steps.add(new Step("send", frame.bytes().length + " bytes on " + frame.port()));
    }
    return steps;
  }

  private static String describeFrame(Packet packet) {
    String text = packet.frameLength + " bytes on " + packet.ingress.name;
    if (Offload.gsoType(packet.frameOffload) != Offload.GSO_NONE) {
      return text + ", to be cut into segments of " + Offload.gsoSize(packet.frameOffload);
    }
    return Offload.needsChecksum(packet.frameOffload) ? text + ", checksum unfinished" : text;
  }

  private String describeLookup(Packet packet) {
    ResolvedRoute list = packet.route;
    String text = "table " + packet.ingress.settings.table() + ": ";
    if (list.id < 0) {
      return text + (packet.fibValue == Fib.NO_ROUTE ? "no route" : "none for this DSCP");
    }
    String chain = list.id == packet.fibValue ? "" : ", chosen by DSCP or as a fallback";
    String paths = nextHops.paths(list) > 1 ? ", " + nextHops.paths(list) + " paths" : "";
    return text + "path list " + list.id + chain + paths;
  }
}
