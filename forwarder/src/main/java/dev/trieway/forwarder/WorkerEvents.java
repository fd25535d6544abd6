package dev.trieway.forwarder;

import dev.trieway.fib.Address;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.agrona.concurrent.ManyToOneConcurrentArrayQueue;

/**
 * Carries events from the workers to one other thread. A neighbour request is dropped when the
 * queue is full, which is harmless because it is repeated. Carrier changes are never lost, because
 * the state is read from the ports.
 */
final class WorkerEvents {
  private static final int CAPACITY = 1024;
  private static final int SLICE = 64;

  private final ManyToOneConcurrentArrayQueue<WorkerEvent> ring =
      new ManyToOneConcurrentArrayQueue<>(CAPACITY);
  private final AtomicLong carrierChanges = new AtomicLong();
  private volatile long handledChanges;
  private volatile Runnable wakeUp = () -> {};

  void onEvent(Runnable action) {
    wakeUp = action;
  }

  void unresolved(String port, Address address) {
    if (ring.offer(new WorkerEvent.UnresolvedNeighbor(port, address))) {
      wakeUp.run();
    }
  }

  void carrierChanged() {
    carrierChanges.incrementAndGet();
    wakeUp.run();
  }

  /** {@return whether the handler has returned from every change of carrier so far} */
  boolean areCarriersHandled() {
    return handledChanges == carrierChanges.get();
  }

  int poll(List<Port> ports, Consumer<WorkerEvent> handler) {
    int count = 0;
    long changes = carrierChanges.get();
    if (changes != handledChanges) {
      for (Port port : ports) {
        boolean carrier = port.hasCarrier();
        if (carrier != port.reportedCarrier) {
          port.reportedCarrier = carrier;
          handler.accept(new WorkerEvent.Carrier(port.name(), carrier));
          count++;
        }
      }
      handledChanges = changes;
    }
    return count + ring.drain(handler, SLICE);
  }
}
