package dev.trieway.control.journal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.routing.Rig;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Lab;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The journal of real router processes. */
@Tag("slow")
class CrashTest {
  @TempDir Path folder;

  private static String config(Path stateDir) {
    return """
    state_dir = "%s"
    [[port]]
    name = "west"
    type = "udp"
    listen = "127.0.0.1:0"
    peer = "127.0.0.1:9"
    """
        .formatted(stateDir);
  }

  @Test
  void noAcknowledgedChangeIsLostToKill9() throws Exception {
    Random random = new Random(Rig.seed("CrashTest"));
    Set<String> acknowledged = ConcurrentHashMap.newKeySet();
    AtomicInteger next = new AtomicInteger();
    for (int life = 0; life < 3; life++) {
      try (RouterProcess router = RouterProcess.start(folder, config(folder.resolve("state")))) {
        assertThat(prefixes(router)).containsAll(acknowledged);
        int killAt = acknowledged.size() + 10 + random.nextInt(40);
        Runnable client =
            () -> {
              for (int i = 0; i < 10_000; i++) {
                Prefix prefix = Rig.slash24(next.getAndIncrement());
                if (router.run("route add " + prefix + " dev west").status() != 0) {
                  return;
                }
                acknowledged.add(prefix.toString());
              }
            };
        List<Thread> clients =
            List.of(Thread.ofPlatform().start(client), Thread.ofPlatform().start(client));
        Trieway.await("acknowledged changes", () -> acknowledged.size() >= killAt);
        router.kill();
        for (Thread thread : clients) {
          thread.join();
        }
      }
    }
    Files.write(folder.resolve("state/journal"), new byte[] {1, 2, 3}, StandardOpenOption.APPEND);
    try (RouterProcess router = RouterProcess.start(folder, config(folder.resolve("state")))) {
      assertThat(prefixes(router)).containsAll(acknowledged);
      assertThat(router.log()).contains("torn tail");
      Path elsewhere = Files.createDirectory(folder.resolve("second"));
      try (RouterProcess second =
          RouterProcess.launch(elsewhere, config(folder.resolve("state")))) {
        assertThat(second.exitStatus()).isOne();
        assertThat(second.log()).contains("in use by another router");
      }
    }
  }

  /** The small disk is mounted where only the router sees it, and goes with the router. */
  @Test
  void aFullDiskRefusesTheChangeAndCrashesNothing() throws IOException {
    Lab.unavailable("unshare", "mount").ifPresent(Assumptions::abort);
    Path disk = Files.createDirectory(folder.resolve("disk"));
    String mount = "mount -t tmpfs -o size=256k tmpfs \"$0\" && exec \"$@\"";
    Path batch =
        Files.write(
            folder.resolve("batch"),
            IntStream.range(1, 20_000).mapToObj(i -> Rig.slash24(i) + " dev west").toList());
    try (RouterProcess router =
        RouterProcess.start(
            folder,
            config(disk.resolve("state")),
            "unshare",
            "-m",
            "sh",
            "-c",
            mount,
            disk.toString())) {
      Path filler = Path.of("/proc/" + router.pid() + "/root" + disk, "filler");
      assertThatThrownBy(() -> Files.write(filler, new byte[1 << 20]))
          .isInstanceOf(IOException.class);
      Files.write(folder.resolve("small"), Files.readAllLines(batch).subList(0, 500));
      assertThat(router.run("route batch " + folder.resolve("small")).failed(1))
          .contains("nothing was changed", "No space left");
      assertThat(prefixes(router)).isEmpty();
      Files.delete(filler);
      assertThat(router.run("route batch " + batch).failed(1)).contains("No space left");
      router.run("route add 10.0.0.0/8 dev west").ok();
      assertThat(prefixes(router)).containsExactly("10.0.0.0/8");
      assertThat(router.stop()).isZero();
    }
  }

  private static List<String> prefixes(RouterProcess router) {
    return router
        .run("route show")
        .ok()
        .lines()
        .map(line -> line.substring(0, line.indexOf(' ')))
        .toList();
  }
}
