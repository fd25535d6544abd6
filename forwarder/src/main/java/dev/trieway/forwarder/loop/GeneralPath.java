package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PacketRecord.Outcome;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopReader;
import org.jspecify.annotations.Nullable;

/**
 * Processes one packet of any kind, through {@link LinkInput}, {@link IpInput} and {@link
 * IpForward}. Each step returns why the packet cannot go on, or null. That reason alone decides
 * whether the packet is delivered to the host or dropped, and which ICMP error is sent.
 */
final class GeneralPath {
  private final Packet packet = new Packet();
  private final NextHopReader tables;
  private final IpForward ipForward;
  private final IcmpOutput icmp;
  private final LinkOutput output;
  private final NeighborQueue waiting;
  private final Recorder recorder;
  private final LoopCounters counters;

  /** How many received frames have taken this path. */
  long frameCount;

  GeneralPath(
      NextHopReader tables,
      IpForward ipForward,
      IcmpOutput icmp,
      LinkOutput output,
      NeighborQueue waiting,
      Recorder recorder,
      LoopCounters counters) {
    this.tables = tables;
    this.ipForward = ipForward;
    this.icmp = icmp;
    this.output = output;
    this.waiting = waiting;
    this.recorder = recorder;
    this.counters = counters;
  }

  void forward(PortState port, PacketBatch batch, long sampled) {
    for (int i = 0; i < batch.size(); i++) {
      port.counters.add(PortCounter.RX_BYTES, batch.length(i));
      forward(port, batch, i, 0, sampled);
    }
  }

  /** {@code filtered} and {@code sampled} have a bit for each position in the batch. */
  void forward(PortState port, PacketBatch batch, int i, long filtered, long sampled) {
    packet.load(port, batch.address(i), batch.length(i), batch.offload(i), batch.vlanTag(i));
    packet.filtered = (filtered >>> i & 1) != 0;
    if ((sampled >>> i & 1) != 0) {
      packet.sampleKey = recorder.sampler.nextSampleKey();
    }
    frameCount++;
    run(LinkInput.read(packet, tables));
  }

  /** {@return how many waiting packets went on, since their neighbours are resolved} */
  int resumeResolved() {
    return waiting.isEmpty() || !waiting.markResolved() ? 0 : drain(null);
  }

  /** {@return how many packets were dropped for having waited too long} */
  int expire(long nowNs) {
    return waiting.markExpired(nowNs) ? drain(DropReason.NO_NEIGHBOR) : 0;
  }

  void dropWaitingFrom(PortState port) {
    waiting.markFrom(port);
    drain(DropReason.PORT_DOWN);
  }

  /** A marked packet is routed anew, since its route may have changed while it waited. */
  private int drain(@Nullable DropReason reason) {
    int count = 0;
    for (; waiting.loadMarked(packet); count++) {
      try {
        DropReason fault = IpInput.read(packet);
        run(reason != null ? reason : fault);
        output.flush();
      } finally {
        waiting.releaseLoaded();
      }
    }
    return count;
  }

  private void run(@Nullable DropReason verdict) {
    if ((recorder.isOn() || packet.sampleKey != Tap.NOT_SAMPLED) && recorder.wants(packet)) {
      // Flushing before and after lets the recorder attribute every frame sent in between to this
      // packet.
      output.flush();
      recorder.begin(packet);
      DropReason reason = finish(verdict);
      output.flush();
      recorder.end(packet, reason);
    } else {
      finish(verdict);
    }
  }

  private @Nullable DropReason finish(@Nullable DropReason verdict) {
    DropReason reason = verdict != null ? verdict : ipForward.route(packet);
    if (reason == null) {
      return null;
    }
    if (packet.generated) {
      counters.add(LoopCounter.ICMP_UNDELIVERABLE, 1);
      return reason;
    }
    if (packet.ingress.hasHost && isForHost(reason)) {
      packet.outcome = Outcome.DELIVERED;
      OffloadInput.finishUnmarked(packet);
      output.deliver(packet);
      return null;
    }
    return answerOrDrop(reason);
  }

  private @Nullable DropReason answerOrDrop(DropReason reason) {
    if (reason == DropReason.NO_LISTENER && icmp.isEchoRequest(packet)) {
      Packet reply = icmp.echoReply(packet);
      if (reply == null) {
        return answerOrDrop(DropReason.BAD_CHECKSUM);
      }
      packet.outcome = Outcome.DELIVERED;
      packet.ingress.counters.add(PortCounter.DELIVERED, 1);
      originate(reply);
      return null;
    }
    packet.ingress.counters.add(reason, 1);
    Packet error = icmp.error(packet, reason);
    if (error != null) {
      originate(error);
    }
    return reason;
  }

  private void originate(Packet message) {
    if (IpInput.read(message) != null || ipForward.route(message) != null) {
      counters.add(LoopCounter.ICMP_UNDELIVERABLE, 1);
      packet.answerOutcome = LoopCounter.ICMP_UNDELIVERABLE;
    }
  }

  private static boolean isForHost(DropReason reason) {
    return reason == DropReason.NO_LISTENER
        || reason == DropReason.MULTICAST
        || reason == DropReason.NOT_IP;
  }
}
