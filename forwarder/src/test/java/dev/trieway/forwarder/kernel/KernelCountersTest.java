package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.PacketPath;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class KernelCountersTest {
  private static final int FRAMES = 3_000_000;

  @Test
  void framesLeftToLinuxNeverMoveTheKernelPathsCounter() throws Exception {
    try (TestRouter router = new TestRouter()) {
      HookedPort.startKernelPath(router, true);
      HookedPort in = HookedPort.add(router, "in", 0);
      try (Ipv4Fib localIpv4 = Ipv4Fib.create();
          Ipv6Fib localIpv6 = Ipv6Fib.create()) {
        router.dataplane.setTable(KernelPath.LOCAL_TABLE, localIpv4, localIpv6);
        byte[] unrouted = TestRouter.inbound(Packets.ip("198.18.0.9", "198.19.0.9").build());
        FutureTask<BpfTestRun> traffic =
            new FutureTask<>(() -> BpfTestRun.of(in.attached(), unrouted, FRAMES));
        Thread.ofPlatform().daemon().start(traffic);

        do {
          Counters now = router.dataplane.counters();
          assertThat(now.paths().get(PacketPath.KERNEL)).isZero();
          assertThat(now.paths().get(PacketPath.LINUX))
              .isEqualTo(now.leftToLinux().values().stream().mapToLong(Long::longValue).sum());
        } while (!traffic.isDone());

        assertThat(traffic.get().verdict()).isEqualTo(Xdp.PASS);
        assertThat(router.dataplane.counters().paths())
            .containsEntry(PacketPath.LINUX, (long) FRAMES);
        router.dataplane.close();
      }
    }
  }
}
