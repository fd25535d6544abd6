package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.DeviceStatistics;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.XdpHook;
import java.io.IOException;
import java.util.function.Consumer;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** A port's hold on its interface's XDP hook. */
final class XdpLink implements XdpHook, AutoCloseable {
  private final NetworkDevice device;
  private final Consumer<Assembler> handOver;
  private final DeviceStatistics statistics;
  private final Descriptor own;
  private final long droppedBefore;
  private final XdpHolder holder;
  private boolean attached;
  private String refusal = "";

  /** The port's own program hands every frame over. */
  XdpLink(NetworkDevice device, XdpHolder holder, Consumer<Assembler> handOver) throws IOException {
    this.device = device;
    this.holder = holder;
    this.handOver = handOver;
    own = load(handOver);
    try {
      statistics = new DeviceStatistics(device.name());
    } catch (IOException e) {
      own.close();
      throw e;
    }
    droppedBefore = statistics.droppedSends();
  }

  /** Attaches in the driver, unless the way forbids it or the driver refuses. */
  void attach(XdpWay way) throws IOException {
    // Under a program, a driver counts the queues that it has added for XDP among its own.
    String forbidden =
        !way.program() ? way.why() : holder.inherits(device) ? null : Refusals.hazard(device);
    if (forbidden != null) {
      refusal = forbidden;
      return;
    }
    try {
      holder.attach(device, own);
      attached = true;
    } catch (LinuxException e) {
      if (e.errno() == Errno.EBUSY || e.errno() == Errno.EEXIST) {
        throw new IOException(
            device.name() + " has an XDP program already; `ip link show` names it", e);
      } else if (e.isDenied()) {
        throw e;
      }
      refusal = Refusals.explain(device, e.errno());
    }
  }

  @Override
  public int interfaceIndex() {
    return device.index();
  }

  @Override
  public boolean isNative() {
    return attached;
  }

  @Override
  public String refusal() {
    return refusal;
  }

  long droppedReceives() {
    return statistics.droppedReceives();
  }

  @Override
  public void handOver(Assembler code) {
    handOver.accept(code);
  }

  @Override
  public void run(@Nullable Descriptor program) throws IOException {
    holder.replace(program == null ? own : program);
  }

  @Override
  public long droppedSends() {
    return Math.max(0, statistics.droppedSends() - droppedBefore);
  }

  @Override
  public void close() {
    CloseHelper.closeAll(own, statistics);
  }

  private static Descriptor load(Consumer<Assembler> handOver) throws IOException {
    Assembler code = new Assembler().move(Register.R6, Register.R1);
    handOver.accept(code);
    try {
      return Bpf.loadXdp(code.assemble(), Bpf.PROGRAM_XDP_HAS_FRAGS);
    } catch (IOException beforeLinux518) {
      return Bpf.loadXdp(code.assemble(), 0);
    }
  }
}
