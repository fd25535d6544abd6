package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assumptions.assumeThatCode;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.port.LinkType;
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

  /** How many programs it has been given to outlast the process. */
  volatile int reattached;

  private final Dispatcher.Slot slot = Dispatcher.get().open(code -> code.exit(Xdp.PASS));
  private final boolean lingers;
  private Descriptor program = Dispatcher.get().load(slot.stub());

  private HookedPort(boolean lingers, Feature... features) throws IOException {
    this.lingers = lingers;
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
    return add(router, name, lastMacByte, new HookedPort(false, features));
  }

  static HookedPort addLingering(TestRouter router, String name) throws IOException {
    return add(router, name, 0, new HookedPort(true));
  }

  private static HookedPort add(TestRouter router, String name, int lastMacByte, HookedPort driver)
      throws IOException {
    MacAddress mac =
        lastMacByte == 0 ? TestRouter.MAC : new MacAddress(0x0200_0000_0100L + lastMacByte);
    Port port = router.dataplane.addPort(name, TestRouter.SETTINGS.withMac(mac), driver);
    port.setEligibility(XdpEligibility.FULL);
    assertThat(port.effectiveEligibility()).isEqualTo(XdpEligibility.FULL);
    router.dataplane.nextHops().setNeighbor(name, TestRouter.GATEWAY, TestRouter.PEER_MAC);
    return driver;
  }

  synchronized Descriptor attached() {
    return program;
  }

  /** Runs what is attached, which is the stub. */
  BpfTestRun tryOut(byte[] frame) throws LinuxException {
    return tryOut(frame, frame.length);
  }

  /** Skips the test before Linux 6.18, where a trial cannot choose how a frame is split. */
  void assumeSplitting() {
    assumeThatCode(() -> tryOut(new byte[64], 14)).doesNotThrowAnyException();
  }

  synchronized BpfTestRun tryOut(byte[] frame, int firstBuffer) throws LinuxException {
    return BpfTestRun.of(program, frame, 1, firstBuffer);
  }

  @Override
  public Dispatcher.Slot slot() {
    return slot;
  }

  @Override
  public boolean lingers() {
    return lingers;
  }

  @Override
  public synchronized void reattach(Descriptor next) throws LinuxException {
    program.close();
    program = next.duplicate();
    reattached++;
  }

  @Override
  public String refusal() {
    return "";
  }

  @Override
  public void close() {
    CloseHelper.closeAll(program, slot);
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
  public long failedRedirects() {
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
