package dev.trieway.control.tools.demo;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Checks what happens to every packet. A packet may be routed by any state that the table has
 * between its sending and the end of its burst, and by no other.
 */
final class PacketChecker {
  private static final int MAX_EXAMPLES = 5;

  private static final class InFlight {
    final Probe probe;
    int allowed;

    InFlight(Probe probe, int allowed) {
      this.probe = probe;
      this.allowed = allowed;
    }
  }

  private final DemoTable table;
  private final Map<Integer, InFlight> inFlight = new LinkedHashMap<>();
  private final long[] deliveredByExit = new long[Outcomes.EXITS.size()];
  private final List<String> examples = new ArrayList<>();
  private long arrived;
  private long wrong;

  PacketChecker(DemoTable table) {
    this.table = table;
  }

  /** Expects a packet. Call it for a whole burst before the burst's route changes. */
  void expect(Probe probe) {
    int allowed = table.model(probe.destination().family()).lookup(probe.destination());
    inFlight.put(probe.number(), new InFlight(probe, allowed));
  }

  /** Changes a route in the model, before the router is told. */
  void change(ReferenceTable model, int route, int outcomes) {
    model.set(route, outcomes);
    for (InFlight packet : inFlight.values()) {
      if (model.covers(route, packet.probe.destination())) {
        packet.allowed |= model.lookup(packet.probe.destination());
      }
    }
  }

  /** Checks what came out of an exit. */
  void arrive(int exit, ByteBuffer bytes) {
    arrived++;
    String name = Outcomes.EXITS.get(exit);
    InFlight packet = inFlight.remove(Probe.numberOf(bytes));
    if (packet == null) {
      reportWrong("a packet that was not on its way, or came twice, left by " + name);
    } else if ((packet.allowed & Outcomes.exit(exit)) == 0) {
      reportWrong(packet, "left by " + name);
    } else if (!bytes.equals(packet.probe.packet(Probe.FIRST_TTL - 1))) {
      reportWrong(packet, "left by " + name + " with wrong bytes");
    } else {
      deliveredByExit[exit]++;
    }
  }

  /** Checks the packets that did not come out, once the router is done with the burst. */
  void endBurst() {
    for (InFlight packet : inFlight.values()) {
      if ((packet.allowed & Outcomes.ANY_DROP) == 0) {
        reportWrong(packet, "never came out");
      }
    }
    inFlight.clear();
  }

  /** {@return how many packets came out, rightly or not} */
  long arrived() {
    return arrived;
  }

  long delivered(int exit) {
    return deliveredByExit[exit];
  }

  long wrong() {
    return wrong;
  }

  /** {@return the first few wrong packets, in words} */
  List<String> examples() {
    return Collections.unmodifiableList(examples);
  }

  private void reportWrong(InFlight packet, String what) {
    reportWrong(
        "a packet to %s %s; the model says %s"
            .formatted(packet.probe.destination(), what, Outcomes.describe(packet.allowed)));
  }

  private void reportWrong(String example) {
    if (wrong++ < MAX_EXAMPLES) {
      examples.add(example);
    }
  }
}
