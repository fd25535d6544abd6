package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * A memif link in either role. A thread of its own waits for the peer, shakes hands, gives the
 * rings to the workers, and starts again when the peer goes. The carrier is up in between.
 */
public final class MemifPort implements PortDriver {
  /**
   * How often the thread checks for a corrupt ring, or a worker that is blocked on a full eventfd.
   */
  private static final Duration TICK = Duration.ofSeconds(1);

  /** The longest wait for the routes before the port starts to receive anyway. */
  private static final Duration ROUTES_TIMEOUT = Duration.ofMillis(100);

  private static final Duration ROUTES_PAUSE = Duration.ofNanos(100_000);

  private static final Duration RETRY = Duration.ofMillis(100);

  private final String socket;
  private final int id;
  private final boolean server;
  private final IntPredicate users;
  private final Consumer<String> log;
  private final List<MemifQueue> queues = new CopyOnWriteArrayList<>();
  private volatile @Nullable MemifEndpoint endpoint;
  private volatile @Nullable ControlThread thread;

  /**
   * Makes a port that does nothing until its queues are open.
   *
   * @param socket a path, or {@code @} and a name in the abstract namespace
   * @param users tells by a peer's user id whether it is taken
   * @param log hears why a connection ended, failed or is slow, on the port's thread; repeats are
   *     left out
   */
  public MemifPort(
      String socket, int id, boolean server, IntPredicate users, Consumer<String> log) {
    this.users = users;
    this.socket = socket;
    this.id = id;
    this.server = server;
    this.log = log;
  }

  @Override
  public String type() {
    return "memif";
  }

  @Override
  public LinkType linkType() {
    return LinkType.ETHERNET;
  }

  @Override
  public void prepare(int workers) throws IOException {
    RingWarmUp.once();
    endpoint =
        server ? new MemifServer(socket, id, users) : new MemifClient(socket, id, workers, users);
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    MemifEndpoint end = Objects.requireNonNull(endpoint, "the port is not prepared");
    MemifQueue queue = new MemifQueue(context);
    queues.add(queue);
    context.carrier(false);
    if (queues.size() == context.workers()) {
      ControlThread created = new ControlThread("memif", () -> run(end, context));
      thread = created;
      created.start();
    }
    return queue;
  }

  private void run(MemifEndpoint end, QueueContext context) {
    String lastFailure = "";
    try {
      while (!Thread.currentThread().isInterrupted()) {
        try {
          MemifConnection connection = end.tryConnect(TICK);
          if (connection != null) {
            lastFailure = "";
            serve(connection, context);
          }
        } catch (IOException e) {
          String failure = String.valueOf(e.getMessage());
          if (!failure.equals(lastFailure)) {
            log.accept(failure);
          }
          lastFailure = failure;
          Thread.sleep(RETRY);
        }
      }
    } catch (InterruptedException closing) {
      Thread.currentThread().interrupt();
    }
  }

  private void serve(MemifConnection connection, QueueContext context)
      throws IOException, InterruptedException {
    String reason = "closed";
    try {
      if (!connection.isAllSecure()) {
        log.accept(
            "the peer's buffers cannot be sealed, so copying is slow; turn its zero-copy off");
      }
      queues.forEach(queue -> queue.startSending(connection));
      context.carrier(true);
      awaitRoutes(context);
      queues.forEach(queue -> queue.startReceiving(connection));
      while (!Thread.currentThread().isInterrupted()) {
        connection.watch(TICK, Objects.requireNonNull(thread).stopSignal());
      }
    } catch (IOException e) {
      reason = e.getMessage();
      context.carrier(false);
      throw e;
    } finally {
      queues.forEach(queue -> queue.stop(connection));
      connection.close(reason);
    }
  }

  /**
   * Waits for the routes through the port, which return just after its carrier. Meanwhile frames
   * wait in the ring.
   */
  private static void awaitRoutes(QueueContext context) throws InterruptedException {
    long startNs = System.nanoTime();
    while (!context.isCarrierHandled() && System.nanoTime() - startNs < ROUTES_TIMEOUT.toNanos()) {
      Thread.sleep(ROUTES_PAUSE);
    }
  }

  @Override
  public void close() {
    CloseHelper.closeAll(thread, endpoint);
  }
}
