package dev.trieway.bench.router;

import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Machine;
import dev.trieway.bench.run.Sleep;
import dev.trieway.control.Main;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.Watch;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.source.SourceStats;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.observe.PacketFilter;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A router in a process of its own, which has said {@code ready}. */
public final class RunningRouter implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofSeconds(60);

  private static final Duration REST = Duration.ofMillis(200);

  private final Child child;
  private final Path adminSocket;
  private final double secondsToReady;

  private RunningRouter(List<String> wrapper, List<String> program, RouterConfig config)
      throws IOException {
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(program);
    command.addAll(List.of("run", config.write().toString()));
    adminSocket = config.adminSocket();
    long startNs = System.nanoTime();
    child = Child.start("the router", command);
    try {
      child.await(line -> line.startsWith("ready"));
    } catch (IOException e) {
      child.close();
      throw e;
    }
    secondsToReady = (System.nanoTime() - startNs) / 1e9;
  }

  /**
   * Starts it as a user does, through the launcher that started us if there is one.
   *
   * @param wrapper a command that executes the rest, such as {@code taskset}
   */
  public static RunningRouter start(List<String> wrapper, RouterConfig config) throws IOException {
    return new RunningRouter(wrapper, trieway(), config);
  }

  /** Starts another release, by its {@code trieway} command. */
  public static RunningRouter startOther(Path launcher, List<String> wrapper, RouterConfig config)
      throws IOException {
    return new RunningRouter(wrapper, List.of(launcher.toAbsolutePath().toString()), config);
  }

  /** Starts it so that {@link #allocatedBytes} works. */
  public static RunningRouter startMetered(List<String> wrapper, RouterConfig config)
      throws IOException {
    return new RunningRouter(wrapper, java(MeteredMain.class), config);
  }

  /** Has the launcher do whatever it does only once, such as building. */
  public static void prepare() throws IOException {
    List<String> command = new ArrayList<>(trieway());
    command.add("--version");
    Child.run(command);
  }

  /** {@return the command that runs Trieway} */
  public static List<String> trieway() {
    String launcher = System.getProperty("trieway.launcher");
    return launcher == null ? java(Main.class) : List.of(launcher);
  }

  private static List<String> java(Class<?> main) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    return command;
  }

  public double secondsToReady() {
    return secondsToReady;
  }

  public AdminClient client() {
    return new AdminClient(adminSocket);
  }

  public Stats stats() {
    return client().call(Stats.CALL, Call.NOTHING);
  }

  /** Starts a trace of packets that never come, and returns once it has begun and ended. */
  public void traceNothing() {
    PacketFilter nothing = new PacketFilter(null, null, null, null, 253, null, false, null);
    client().stream(Watch.TRACE, new Watch(nothing, 1, 0, 0, 0), _ -> {});
  }

  /** Runs a command against it, and gives the lines of output. */
  public List<String> command(String... words) throws IOException {
    return command(List.of(), words);
  }

  /** The same, with a file as its standard input. */
  public List<String> commandReading(Path input, String... words) throws IOException {
    return command(List.of("sh", "-c", "exec \"$@\" < \"$0\"", input.toString()), words);
  }

  private List<String> command(List<String> wrapper, String... words) throws IOException {
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(trieway());
    command.addAll(List.of(words));
    command.addAll(List.of("--socket", adminSocket.toString()));
    return Child.run(command);
  }

  public long routesOf(String source) {
    return stats().sources().stream()
        .filter(each -> each.name().equals(source))
        .mapToLong(SourceStats::routes)
        .sum();
  }

  /** Waits until a source has exactly so many routes in the table. */
  public void awaitRoutes(String source, long count) throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    for (long held = routesOf(source); held != count; held = routesOf(source)) {
      deadline.pause("the router holds %,d routes from %s, not %,d".formatted(held, source, count));
    }
  }

  /** Waits until every port is up. A memif may find its peer only after {@code ready}. */
  private void awaitPorts() throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    while (!stats().ports().stream().allMatch(Stats.Port::up)) {
      deadline.pause("a port of the router is down");
    }
  }

  /** Waits until its ports are up and it has stopped working on what that set off. */
  public void awaitRest() throws IOException {
    awaitPorts();
    Deadline deadline = Deadline.after(PATIENCE);
    Duration before;
    do {
      deadline.pause("the router is still busy, with no traffic");
      before = cpuTime();
      Sleep.through(REST);
    } while (cpuTime().minus(before).compareTo(REST.dividedBy(10)) > 0);
  }

  /** Ends it with SIGKILL. */
  public void kill() {
    ProcessHandle.of(child.pid())
        .ifPresent(process -> {
          process.destroyForcibly();
          process.onExit().join();
        });
  }

  /** The most memory that it has had resident. */
  public double peakResidentMegabytes() throws IOException {
    return Machine.number(Path.of("/proc/" + child.pid() + "/status"), "VmHWM") * 1024 / 1e6;
  }

  public double residentMegabytes() throws IOException {
    return Machine.number(Path.of("/proc/" + child.pid() + "/status"), "VmRSS") * 1024 / 1e6;
  }

  /** The CPU time of its control thread alone. */
  public Duration controlTime() throws IOException {
    try (Stream<Path> threads = Files.list(Path.of("/proc/" + child.pid() + "/task"))) {
      for (Path thread : threads.toList()) {
        if (Files.readString(thread.resolve("comm")).strip().equals("trieway-control")) {
          return Duration.ofNanos(
              Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ", 2)[0]));
        }
      }
    }
    throw new IOException("the router has no control thread");
  }

  public Duration cpuTime() throws IOException {
    return ProcessHandle.of(child.pid())
        .flatMap(process -> process.info().totalCpuDuration())
        .orElseThrow(() -> new IOException("the router has ended"));
  }

  /** What its forwarding threads have allocated on the heap so far. */
  public long allocatedBytes() throws IOException {
    child.tell("");
    String line = child.await(text -> text.startsWith(MeteredMain.REPLY));
    long bytes = Long.parseLong(line.substring(MeteredMain.REPLY.length()));
    if (bytes < 0) {
      throw new IOException("the router has no forwarding thread to meter");
    }
    return bytes;
  }

  @Override
  public void close() throws IOException {
    child.close();
  }

  public long pid() {
    return child.pid();
  }
}
