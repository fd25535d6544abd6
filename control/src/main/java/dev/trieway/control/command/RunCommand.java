package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.config.ListFiles;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.admin.AdminServer;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.router.ConfigInput;
import dev.trieway.control.router.FileGuard;
import dev.trieway.control.router.ReadAhead;
import dev.trieway.control.router.Router;
import dev.trieway.control.router.Service;
import dev.trieway.control.router.Systemd;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "run",
    description = {
      "Run the router.",
      "It prints a line that starts with 'ready' once it forwards. SIGHUP reloads the config;"
          + " SIGTERM or Ctrl-C stops it."
    })
public final class RunCommand implements Callable<Integer> {
  private static final int STOP_SECONDS = 30;

  @Parameters(paramLabel = "CONFIG", description = "The TOML file.")
  private Path file = Path.of("");

  private final Semaphore signals = new Semaphore(0);
  private volatile boolean stopping;

  @Override
  public Integer call() throws IOException, InterruptedException {
    Signals.on("TERM", this::stop);
    Signals.on("INT", this::stop);
    Signals.onHangup(signals::release);
    Log.useTimestamps();
    Faults.makeFatal();
    Map<Path, Path> copies = new HashMap<>();
    while (true) {
      ListFiles files = new ListFiles(copies);
      try {
        run(files);
        Log.info("stopped");
        return 0;
      } catch (BadInputException | Failure refused) {
        Map<Path, Path> more = copiesFor(files);
        if (copies.keySet().containsAll(more.keySet())) {
          throw refused;
        }
        Log.warn(Failure.of(refused).getMessage());
        more.forEach((broken, copy) ->
            Log.warn(
                "starting with "
                    + broken
                    + " as it was last taken, which "
                    + copy
                    + " keeps; mend it and reload, or take it as it is with `trieway reload --force`"));
        copies.putAll(more);
      }
    }
  }

  /**
   * Input from a pipe cannot be read twice, so a start that uses one is not retried with copies.
   */
  private Map<Path, Path> copiesFor(ListFiles files) {
    boolean repeatable =
        Files.isRegularFile(file)
            && files.results().keySet().stream().noneMatch(Input::isStandardInput);
    return repeatable ? new FileGuard(ConfigLoader.stateDirOf(file)).copiesFor(files) : Map.of();
  }

  /** A file that has shrunk ends the start before any port has opened. */
  private void run(ListFiles files) throws IOException, InterruptedException {
    ConfigInput input = ConfigInput.forStart(file, files, new Problems());
    if (input.config().adminSocket().equals(Path.of(Shortcut.SERVICE_SOCKET))) {
      // systemd creates this folder, but the same config should also run by hand.
      Files.createDirectories(input.config().adminSocket().getParent());
    }
    Handlers handlers = new Handlers();
    // The socket comes first: it is what keeps a second router off this config's ports.
    try (AdminServer admin = AdminServer.listen(input.config().adminSocket(), handlers);
        ReadAhead routes =
            new ReadAhead(
                sink -> {
                  input.feed(sink);
                  if (!new FileGuard(input.config().stateDir()).copiesFor(files).isEmpty()) {
                    throw Failure.badInput(
                        "a file has lost many of its entries, as after a failed export");
                  }
                },
                () -> stopping);
        Router router = Router.start(input.config(), routes, () -> stopping);
        Service service = new Service(file, input, router, admin)) {
      router.loop().await(() -> input.warnOfUnresolved(router.routing()));
      input.logWarnings();
      router.register(handlers);
      service.register(handlers);
      InRouterCommands.register(handlers);
      handlers.open();
      announce(router);
      serve(service);
      Systemd.stopping();
    } catch (CancellationException duringTheLoad) {
      Log.debug(duringTheLoad);
    }
  }

  /** {@code System.out} ignores errors, and a router must outlive whoever waited for this line. */
  private static void announce(Router router) {
    Config config = router.config();
    System.out.printf(
        "ready: %s, %s, admin socket %s%n",
        Amounts.counted(config.ports().size(), "port"),
        Amounts.counted(router.monitor().stats().routes(), "route"),
        Terminal.escape(config.adminSocket().toString()));
    System.out.flush();
    Systemd.ready();
  }

  private void serve(Service service) throws InterruptedException {
    while (true) {
      signals.acquire();
      signals.drainPermits();
      if (stopping) {
        return;
      }
      try {
        service.reload("SIGHUP", false);
      } catch (Failure alreadyLogged) {
        Log.debug(alreadyLogged);
      }
    }
  }

  /** Asks the router to stop, and halts the process if it has not stopped in time. */
  private void stop() {
    stopping = true;
    signals.release();
    CompletableFuture.delayedExecutor(STOP_SECONDS, TimeUnit.SECONDS)
        .execute(() -> {
          Log.error("not stopped after " + STOP_SECONDS + " s; exiting without cleaning up");
          Runtime.getRuntime().halt(Failure.FAILED);
        });
  }
}
