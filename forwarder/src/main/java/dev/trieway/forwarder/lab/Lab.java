package dev.trieway.forwarder.lab;

import dev.trieway.forwarder.linux.Capability;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Network namespaces that are joined only to each other, and the processes in them.
 *
 * <p>Closing the lab, or the JVM's exit, ends the processes and removes the namespaces. A name
 * holds its maker's process id, so the next lab removes the namespaces of one that was killed. Any
 * thread may call.
 */
public final class Lab implements AutoCloseable {
  static final Path NAMESPACES = Path.of("/run/netns");
  static final Duration COMMAND_TIMEOUT = Duration.ofSeconds(60);

  private static final Pattern NAME = Pattern.compile("trieway-lab-(\\d{1,9})-\\d+-.+");
  private static final AtomicInteger SERIAL = new AtomicInteger();

  private final Deque<Namespace> namespaces = new ArrayDeque<>();
  private final Deque<LabProcess> processes = new ArrayDeque<>();
  private final Thread atExit = new Thread(this::removeAll, "lab-clean-up");

  private Lab() {}

  /** Why no lab can be built here, if none can. Name the programs that it is to run. */
  public static Optional<String> unavailable(String... programs) {
    if (!Capability.CAP_SYS_ADMIN.isHeld() || !Capability.CAP_NET_ADMIN.isHeld()) {
      return Optional.of("network namespaces need root");
    }
    return Stream.concat(Stream.of("ip"), Stream.of(programs))
        .filter(program -> !isInstalled(program))
        .findFirst()
        .map(program -> program + " is not installed");
  }

  /** Whether a program is on the search path, or at the absolute path given. */
  public static boolean isInstalled(String program) {
    return Stream.of(System.getenv().getOrDefault("PATH", "").split(":"))
        .anyMatch(directory -> Files.isExecutable(Path.of(directory).resolve(program)));
  }

  public static Lab create() throws IOException {
    Optional<String> obstacle = unavailable();
    if (obstacle.isPresent()) {
      throw new IOException(obstacle.get());
    }
    removeOrphans();
    Lab lab = new Lab();
    Runtime.getRuntime().addShutdownHook(lab.atExit);
    return lab;
  }

  /** A new namespace with its loopback up, and IPv6 addresses that are usable at once. */
  public synchronized Namespace namespace(String label) throws IOException {
    String name =
        "trieway-lab-%d-%d-%s"
            .formatted(ProcessHandle.current().pid(), SERIAL.incrementAndGet(), label);
    LabProcess.run(List.of("ip", "netns", "add", name), COMMAND_TIMEOUT).checked();
    Namespace namespace = new Namespace(this, name);
    namespaces.push(namespace);
    // A new namespace may inherit the IPv4 settings of the machine's own.
    for (String scope : List.of("all", "default")) {
      namespace.sysctl("net.ipv4.conf." + scope + ".forwarding", "0");
      namespace.sysctl("net.ipv4.conf." + scope + ".rp_filter", "0");
      namespace.sysctl("net.ipv6.conf." + scope + ".accept_dad", "0");
    }
    namespace.ip("link set lo up");
    return namespace;
  }

  /**
   * Joins two namespaces by a veth pair, and brings both ends up.
   *
   * @param options for both ends, as {@code ip link add} takes them: "mtu 9000", "numrxqueues 2"
   */
  public void link(Namespace a, String nameInA, Namespace b, String nameInB, String... options)
      throws IOException {
    String both = String.join(" ", options);
    a.ip(
        "link add %s %s type veth peer name %s %s netns %s"
            .formatted(nameInA, both, nameInB, both, b.name()),
        "link set " + nameInA + " up");
    b.ip("link set " + nameInB + " up");
    a.awaitUp(nameInA);
    b.awaitUp(nameInB);
  }

  synchronized LabProcess start(ProcessBuilder builder) throws IOException {
    LabProcess process = LabProcess.start(builder);
    processes.push(process);
    return process;
  }

  @Override
  public void close() {
    removeAll();
    try {
      Runtime.getRuntime().removeShutdownHook(atExit);
    } catch (IllegalStateException exiting) {
      // The hook runs anyway, and finds nothing left.
    }
  }

  private synchronized void removeAll() {
    while (!processes.isEmpty()) {
      processes.pop().close();
    }
    IOException failure = null;
    while (!namespaces.isEmpty()) {
      try {
        namespaces.pop().remove();
      } catch (IOException e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw new UncheckedIOException(failure);
    }
  }

  private static void removeOrphans() throws IOException {
    if (!Files.isDirectory(NAMESPACES)) {
      return;
    }
    try (Stream<Path> files = Files.list(NAMESPACES)) {
      for (Path file : files.toList()) {
        Matcher name = NAME.matcher(file.getFileName().toString());
        if (name.matches() && ProcessHandle.of(Long.parseLong(name.group(1))).isEmpty()) {
          // This fails harmlessly if another lab is removing it too.
          LabProcess.run(List.of("ip", "netns", "delete", name.group()), COMMAND_TIMEOUT);
        }
      }
    }
  }
}
