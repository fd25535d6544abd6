package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.DatagramChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/** Numbered datagrams from one host, and a record of which hosts got each. */
public final class Traffic implements AutoCloseable {
  /** Stands for the host of a datagram that arrived nowhere. */
  public static final String LOST = "lost";

  private static final int PORT = 9000;
  private static final int FLOWS = 32;
  private static final int MOST_IN_A_STREAM = 40_000;
  private static final Duration STREAM_PAUSE = Duration.ofMillis(5);
  private static final Duration BRIEFLY = Duration.ofMillis(300);

  private final List<DatagramChannel> senders = new ArrayList<>();
  private final List<DatagramChannel> receivers = new ArrayList<>();
  private final Map<Integer, String> arrivals = new ConcurrentHashMap<>();
  private final AtomicInteger numbers = new AtomicInteger();

  public Traffic(Namespace from, Site... to) throws IOException {
    from.call(() -> {
      while (senders.size() < FLOWS) {
        DatagramChannel sender = DatagramChannel.open();
        sender.configureBlocking(false);
        senders.add(sender);
      }
      return senders;
    });
    for (Site site : to) {
      DatagramChannel receiver =
          site.host().call(() -> DatagramChannel.open().bind(new InetSocketAddress(PORT)));
      receiver.setOption(StandardSocketOptions.SO_RCVBUF, 4 << 20);
      receivers.add(receiver);
      Thread.ofPlatform().daemon().start(() -> receive(receiver, site.name()));
    }
  }

  /**
   * The hosts that a datagram of each flow reaches, with {@link #LOST} if some are slow or lost.
   */
  public Set<String> hostsOf(String destination) {
    return new TreeSet<>(tally(sendOnEachFlow(destination), BRIEFLY).keySet());
  }

  /**
   * Asserts that no flow reaches the destination. Each flow then sends a marker to another
   * destination, so once all markers have arrived, the first datagrams are not merely late.
   */
  public void assertBlocked(String destination, String markerDestination) {
    List<Integer> blocked = sendOnEachFlow(destination);
    assertThat(tally(sendOnEachFlow(markerDestination), Trieway.PATIENCE))
        .as("the markers")
        .doesNotContainKey(LOST);
    assertThat(tally(blocked, Duration.ZERO)).containsOnlyKeys(LOST);
  }

  /** Waits until the flows to the destination reach just these hosts. */
  public void await(String destination, String... hosts) {
    Trieway.await(
        destination + " to reach " + List.of(hosts),
        () -> hostsOf(destination).equals(Set.of(hosts)));
  }

  /** The same, and until they go by the kernel path, or none of them does. */
  public void await(RouterProcess router, String destination, Set<String> hosts, boolean inKernel) {
    Trieway.await(
        destination + " to reach " + hosts + (inKernel ? " in the kernel path" : " outside it"),
        () -> reaches(router, destination, hosts, inKernel));
  }

  /** One attempt of the same. */
  boolean reaches(RouterProcess router, String destination, Set<String> hosts, boolean inKernel) {
    long before = Bed.taken(router, "kernel");
    boolean reached = hostsOf(destination).equals(hosts);
    long taken = Bed.taken(router, "kernel") - before;
    return reached && (inKernel ? taken >= FLOWS : taken == 0);
  }

  /** Sends one datagram, and waits long for it. */
  public String hostOfOne(String destination) {
    return tally(List.of(send(0, destination)), Trieway.PATIENCE).keySet().iterator().next();
  }

  /** Starts sending to each destination, 200 times a second. */
  public Stream stream(String... destinations) {
    return new Stream(destinations);
  }

  /** Datagrams in the background. */
  public final class Stream {
    private final List<Integer> sent = new CopyOnWriteArrayList<>();
    private final Thread thread;
    private volatile boolean stopping;

    private Stream(String... destinations) {
      thread = Thread.ofPlatform().daemon().start(() -> run(destinations));
      Trieway.await("the stream to start", () -> !sent.isEmpty());
    }

    /** Sends a little more, stops, and counts the datagrams by the host that got them. */
    public Map<String, Integer> finish() throws InterruptedException {
      return finish(Trieway.PATIENCE);
    }

    /** The same, for a stream that is meant to lose datagrams, which are not waited for long. */
    public Set<String> finishLossy() throws InterruptedException {
      return finish(BRIEFLY).keySet();
    }

    private Map<String, Integer> finish(Duration patience) throws InterruptedException {
      int enough = sent.size() + 20;
      Trieway.await("the stream's end", () -> sent.size() >= enough);
      stopping = true;
      thread.join();
      return tally(sent, patience);
    }

    private void run(String... destinations) {
      for (int i = 0; i < MOST_IN_A_STREAM && !stopping && senders.getFirst().isOpen(); i++) {
        for (String destination : destinations) {
          sent.add(send(i % FLOWS, destination));
        }
        LockSupport.parkNanos(STREAM_PAUSE.toNanos());
      }
    }
  }

  @Override
  public void close() throws IOException {
    for (List<DatagramChannel> channels : List.of(senders, receivers)) {
      for (DatagramChannel channel : channels) {
        channel.close();
      }
    }
  }

  private List<Integer> sendOnEachFlow(String destination) {
    return IntStream.range(0, FLOWS).mapToObj(flow -> send(flow, destination)).toList();
  }

  private int send(int flow, String destination) {
    int number = numbers.incrementAndGet();
    InetSocketAddress to = new InetSocketAddress(InetAddress.ofLiteral(destination), PORT);
    try {
      senders.get(flow).send(ByteBuffer.allocate(4).putInt(0, number), to);
    } catch (IOException noRoute) {
      arrivals.put(number, LOST);
    }
    return number;
  }

  private Map<String, Integer> tally(List<Integer> sent, Duration patience) {
    Deadline deadline = Deadline.after(patience);
    while (!arrivals.keySet().containsAll(sent) && !deadline.hasPassed()) {
      LockSupport.parkNanos(1_000_000);
    }
    if (!arrivals.keySet().containsAll(sent)) {
      receivers.forEach(this::awaitDrained);
    }
    Map<String, Integer> counts = new TreeMap<>();
    sent.forEach(number -> counts.merge(arrivals.getOrDefault(number, LOST), 1, Integer::sum));
    return counts;
  }

  /** Waits until a receiver's thread has read all that its socket holds, by a marker to itself. */
  private void awaitDrained(DatagramChannel receiver) {
    int marker = numbers.incrementAndGet();
    Trieway.await(
        "a receiver to catch up",
        () -> {
          try {
            receiver.send(
                ByteBuffer.allocate(4).putInt(0, marker), new InetSocketAddress("127.0.0.1", PORT));
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
          return arrivals.containsKey(marker);
        });
  }

  /** A duplicate shows as a host named "east+east". */
  private void receive(DatagramChannel channel, String host) {
    ByteBuffer buffer = ByteBuffer.allocate(4);
    try {
      while (channel.receive(buffer.clear()) != null) {
        arrivals.merge(buffer.getInt(0), host, (first, second) -> first + "+" + second);
      }
    } catch (ClosedChannelException closed) {
      return;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
