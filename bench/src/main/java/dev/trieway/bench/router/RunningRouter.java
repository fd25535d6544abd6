package dev.trieway.bench.router;

import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.ProcFiles;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Sleep;
import dev.trieway.control.Main;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.source.SourceStats;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A router in a process of its own, which has printed {@code ready}. It ends with its scope. */
public final class RunningRouter {
  private static final Duration TIMEOUT = Duration.ofSeconds(60);

  private static final Duration IDLE_CHECK = Duration.ofMillis(200);

  private final LabProcess process;
  private final Path adminSocket;
  private final double secondsToReady;

  private RunningRouter(
      List<String> wrapper, List<String> program, RouterConfig config, Scope scope)
      throws IOException {
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(program);
    command.addAll(List.of("run", config.write().toString()));
    adminSocket = config.adminSocket();
    long startNs = System.nanoTime();
    process = ExternalPrograms.start(command, scope);
    process.awaitLine(line -> line.startsWith("ready"), ExternalPrograms.TIMEOUT);
    secondsToReady = (System.nanoTime() - startNs) / 1e9;
  }

  /**
   * Starts it as a user does, through the launcher that started us if there is one.
   *
   * @param wrapper a command that executes the rest, such as {@code taskset}
   */
  public static RunningRouter start(List<String> wrapper, RouterConfig config, Scope scope)
      throws IOException {
    return new RunningRouter(wrapper, trieway(), config, scope);
  }

  /** Starts another release by its {@code trieway} command, or this release if that is null. */
  public static RunningRouter start(
      @Nullable Path release, List<String> wrapper, RouterConfig config, Scope scope)
      throws IOException {
    List<String> program =
        release == null ? trieway() : List.of(release.toAbsolutePath().toString());
    return new RunningRouter(wrapper, program, config, scope);
  }

  /** Starts it so that {@link #allocatedBytes} works. */
  public static RunningRouter startMetered(List<String> wrapper, RouterConfig config, Scope scope)
      throws IOException {
    return new RunningRouter(wrapper, java(MeteredMain.class), config, scope);
  }

  /** Runs the launcher once, so that a build it may need is not timed as part of a start. */
  public static void prepare() throws IOException {
    List<String> command = new ArrayList<>(trieway());
    command.add("--version");
    ExternalPrograms.run(command);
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

  /** Runs a command against it, and returns the lines of output. */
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
    return ExternalPrograms.run(command);
  }

  private long routesOf(String source) {
    return stats().sources().stream()
        .filter(each -> each.name().equals(source))
        .mapToLong(SourceStats::routes)
        .sum();
  }

  /** Waits until a source has exactly so many routes in the table. */
  public void awaitRoutes(String source, long count) throws IOException {
    Deadline deadline = Deadline.after(TIMEOUT);
    for (long held = routesOf(source); held != count; held = routesOf(source)) {
      deadline.pause("the router holds %,d routes from %s, not %,d".formatted(held, source, count));
    }
  }

  /** Waits until its ports are up and it uses less than a tenth of a CPU. */
  public RunningRouter awaitIdle() throws IOException {
    Deadline deadline = Deadline.after(TIMEOUT);
    // A memif port may find its peer only after the router is ready.
    while (!stats().ports().stream().allMatch(Stats.Port::up)) {
      deadline.pause("a port of the router is down");
    }
    Duration before;
    do {
      deadline.pause("the router is still busy, with no traffic");
      before = cpuTime();
      Sleep.through(IDLE_CHECK);
    } while (cpuTime().minus(before).compareTo(IDLE_CHECK.dividedBy(10)) > 0);
    return this;
  }

  /** Its peak resident memory. */
  public double peakResidentMegabytes() throws IOException {
    return ProcFiles.number(Path.of("/proc/" + pid() + "/status"), "VmHWM") * 1024 / 1e6;
  }

  /** The CPU time of its control thread alone. */
  public Duration controlTime() throws IOException {
    try (Stream<Path> threads = Files.list(Path.of("/proc/" + pid() + "/task"))) {
      for (Path thread : threads.toList()) {
        if (Files.readString(thread.resolve("comm")).strip().equals("trieway-control")) {
          return Duration.ofNanos(
              Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ", 2)[0]));
        }
      }
    }
    throw new IOException("the router has no control thread");
  }

  private Duration cpuTime() throws IOException {
    return process
        .handle()
        .info()
        .totalCpuDuration()
        .orElseThrow(() -> new IOException("the router has ended"));
  }

  /** What its forwarding threads have allocated on the heap so far. */
  public long allocatedBytes() throws IOException {
    process.input("\n");
    String line = process.awaitLine(text -> text.startsWith(MeteredMain.REPLY), TIMEOUT);
    long bytes = Long.parseLong(line.substring(MeteredMain.REPLY.length()));
    if (bytes < 0) {
      throw new IOException("the router has no forwarding thread to meter");
    }
    return bytes;
  }

  /** Ends it with SIGTERM. */
  public void stop() throws IOException {
    process.stop(TIMEOUT);
  }

  /** Ends it with SIGKILL. */
  public void kill() {
    process.kill();
  }

  public long pid() {
    return process.handle().pid();
  }
}
