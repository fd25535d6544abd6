package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.Clearance;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.MacAddress;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.port.memory.MemoryPort;
import java.io.IOException;
import java.util.Set;
import org.agrona.CloseHelper;

/** A memory port whose XDP program runs on frames in memory. Nothing is attached or sent. */
final class HookedPort implements PortDriver, XdpHook {
  final MemoryPort memory;

  /** How many programs it has been given. */
  volatile int programs;

  private Descriptor program;

  private HookedPort(Feature... features) {
    memory = new MemoryPort(LinkType.ETHERNET, features);
  }

  /** Starts a router's kernel path, or skips the test. */
  static void startKernelPath(TestRouter router) {
    startKernelPath(router, false);
  }

  static void startKernelPath(TestRouter router, boolean besideLinux) {
    assumeTrue(Capability.CAP_SYS_ADMIN.isHeld(), "BPF programs need root");
    router.dataplane.startKernelPath(besideLinux);
    assertThat(router.dataplane.kernelPath()).isNotNull();
    router.dataplane.nextHops().setLease(Long.MAX_VALUE);
  }

  static HookedPort add(TestRouter router, String name, int lastMacByte, Feature... features)
      throws IOException {
    HookedPort driver = new HookedPort(features);
    MacAddress mac =
        lastMacByte == 0 ? TestRouter.MAC : new MacAddress(0x0200_0000_0100L + lastMacByte);
    Port port = router.dataplane.addPort(name, TestRouter.SETTINGS.withMac(mac), driver);
    port.clear(Clearance.FULL);
    assertThat(port.kernelUse()).isEqualTo(Clearance.FULL);
    router.dataplane.nextHops().setNeighbor(name, TestRouter.GATEWAY, TestRouter.PEER_MAC);
    return driver;
  }

  /** A trial and a change of program take turns, as a frame meets only the program of its time. */
  synchronized Bpf.Trial tryOut(byte[] frame) throws LinuxException {
    return Bpf.tryOut(program, frame, 1);
  }

  @Override
  public synchronized void run(Descriptor next) throws LinuxException {
    CloseHelper.close(program);
    program = next == null ? null : next.duplicate();
    programs++;
  }

  @Override
  public void handOver(Assembler code) {
    code.exit(Xdp.PASS);
  }

  @Override
  public int interfaceIndex() {
    return Integer.MAX_VALUE;
  }

  @Override
  public boolean isNative() {
    return true;
  }

  @Override
  public long droppedSends() {
    return 0;
  }

  @Override
  public XdpHook hook() {
    return this;
  }

  @Override
  public String type() {
    return "hooked";
  }

  @Override
  public LinkType linkType() {
    return LinkType.ETHERNET;
  }

  @Override
  public Set<Feature> features() {
    return memory.features();
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    return memory.open(context);
  }
}
