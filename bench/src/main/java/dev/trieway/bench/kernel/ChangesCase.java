package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Routes;
import dev.trieway.control.tools.Loopback;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Two routers with the full table take the same changes over FPM. One shares its tables with the
 * kernel.
 */
record ChangesCase(Session session) {
  private static final int MOST_PREFIXES = 100_000;
  private static final String DEVICE = "east";

  void run(Scope scope, Result result) throws IOException {
    List<Contender> sides =
        List.of(router("Kernel path on", true, scope), router("Kernel path off", false, scope));
    Rounds.alternate(sides, 2, session.pace().progress());
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Route changes", "thousand/s", rounds.all());
    result.ratio(rounds.of(sides.getFirst()), rounds.of(sides.getLast()), Target.atLeast(0.8));
    result.note(
        "A turn withdraws random prefixes of both families and announces them again, and checks the number of routes after each half.");
  }

  private Contender router(String name, boolean inKernel, Scope scope) throws IOException {
    Child.require("ethtool", "ethtool");
    Lab lab = Labs.create(scope);
    Namespace home = lab.namespace("router");
    Namespace gateways = lab.namespace("gateways");
    lab.link(home, DEVICE, gateways, DEVICE);
    gateways.run("ethtool", "-K", DEVICE, "gro", "on");
    Labs.addRouter(home, DEVICE, 0);
    Labs.addGateways(gateways, DEVICE, 0);
    InetSocketAddress fpm = home.call(Loopback::freeTcp);
    RouterConfig config =
        new RouterConfig(scope.folder()).port(DEVICE, "xdp").inKernel(inKernel).fpm(fpm);
    RunningRouter router = scope.own(RunningRouter.start(home.command(List.of()), config));
    if (router.command("port", "show").stream()
            .anyMatch(line -> line.matches(DEVICE + ": (input is )?not in the kernel.*"))
        == inKernel) {
      throw new IOException("the kernel path is not as asked: " + router.command("port", "show"));
    }
    FpmSender sender = scope.own(home.call(() -> new FpmSender(fpm)));
    List<Routes> tables = Stream.of(Family.values()).map(session.tables()::full).toList();
    int size = tables.stream().mapToInt(Routes::size).sum();
    int[] all = IntStream.range(0, size).toArray();
    int[] some =
        new SplittableRandom(1)
            .ints(0, size)
            .distinct()
            .limit(Math.min(MOST_PREFIXES, size / 2))
            .toArray();
    sender.send(frames(tables, all, true));
    router.awaitRoutes("fpm", size);
    ByteBuffer withdrawals = frames(tables, some, false);
    ByteBuffer announcements = frames(tables, some, true);
    return new Contender(
        name,
        () -> {
          long startNs = System.nanoTime();
          sender.send(withdrawals.duplicate());
          router.awaitRoutes("fpm", (long) size - some.length);
          sender.send(announcements.duplicate());
          router.awaitRoutes("fpm", size);
          return new double[] {2e6 * some.length / (System.nanoTime() - startNs)};
        });
  }

  /** The numbers run through the first table, and on through the second. */
  private static ByteBuffer frames(List<Routes> tables, int[] numbers, boolean announce) {
    ByteBuffer frames =
        ByteBuffer.allocateDirect(Math.multiplyExact(numbers.length, FpmSender.MOST_FRAME_BYTES));
    int first = tables.getFirst().size();
    for (int number : numbers) {
      Routes table = number < first ? tables.getFirst() : tables.getLast();
      int index = number < first ? number : number - first;
      FpmSender.encode(
          frames,
          table.prefix(index),
          Addresses.gateway(table.family(), 0, table.value(index)),
          announce);
    }
    return frames.flip();
  }
}
