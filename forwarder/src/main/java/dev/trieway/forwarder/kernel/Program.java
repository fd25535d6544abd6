package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Generates the kernel path's XDP program, calling the steps in the order in which a packet passes
 * them.
 */
final class Program extends Step {
  private final Dispatcher dispatcher;
  private final FrameCounting counting;
  private final TapOutput taps;
  private final LeaseCheck lease;
  private final BpfLinkInput linkInput;
  private final @Nullable BpfFilter filter;
  private final @Nullable BpfFirewallRules firewall;
  private final @Nullable Connections connections;
  private final @Nullable LinuxMultipath linuxMultipath;

  private Program(Shared shared, Dispatcher dispatcher) {
    super(shared);
    this.dispatcher = dispatcher;
    counting = new FrameCounting(shared);
    taps = new TapOutput(shared, counting);
    lease = new LeaseCheck(shared);
    linkInput = new BpfLinkInput(shared);
    filter = spec.filters() == null ? null : new BpfFilter(shared, spec.filters(), counting);
    firewall =
        spec.firewall() == null ? null : new BpfFirewallRules(shared, spec.firewall(), counting);
    connections = spec.hasConnections() ? new Connections(shared) : null;
    linuxMultipath = spec.flows() == null ? null : new LinuxMultipath(shared);
  }

  /** {@return the program for a slot, which runs for as long as the process lives} */
  static Consumer<Code> of(ProgramSpec spec, Dispatcher dispatcher) {
    return of(spec, dispatcher, false);
  }

  /** {@return the program that takes over when the process ends, until the time to linger is up} */
  static Consumer<Code> lingering(ProgramSpec spec, Dispatcher dispatcher) {
    return of(spec, dispatcher, true);
  }

  private static Consumer<Code> of(ProgramSpec spec, Dispatcher dispatcher, boolean lingers) {
    return code -> {
      Frame frame = dispatcher.frame(code);
      BpfPacket packet = new BpfPacket(code, spec.hasConnections());
      Map<LeftToLinux, Label> exits = new EnumMap<>(LeftToLinux.class);
      Label toWorker = new Label();
      for (LeftToLinux reason : LeftToLinux.values()) {
        exits.put(reason, spec.besideLinux() ? new Label() : toWorker);
      }
      new Program(new Shared(code, frame, packet, spec, exits, new Label()), dispatcher)
          .write(lingers);
    };
  }

  private void write(boolean lingers) {
    Label tooManyTags = new Label();
    Label notIp = spec.besideLinux() ? new Label() : handOver;
    Label toLinux = new Label();
    Headers headers = new Headers(code, frame, packet);
    begin();
    Label ended = new Label();
    if (lingers) {
      code.jumpIf(packet.port.is(Dispatcher.NO_PORT), ended);
      lease.jumpIfEnded(ended);
    }
    headers.readIp(notIp, tooManyTags);
    headers.readTransport();
    linkInput.findSubPort();
    if (connections != null) {
      packet.target.set(packet.destination);
    }
    if (filter != null && spec.besideLinux()) {
      new TransitInput(shared, filter).applyFilter(tooManyTags);
    } else {
      code.on(tooManyTags, () -> code.jump(notIp));
    }
    if (spec.tries().isEmpty()) {
      code.jump(exit(LeftToLinux.NOT_CURRENT));
    }
    forward(spec.besideLinux() ? null : filter, toLinux);
    code.on(shared.dropped(), this::endDropped);
    code.on(ended, () -> code.exit(Xdp.PASS));
    if (spec.besideLinux()) {
      endLeftToLinux(notIp, toLinux);
    } else {
      code.on(handOver, () -> dispatcher.handOver(code, packet.slot));
    }
  }

  private void begin() {
    taps.begin();
    packet.cpu.set(Helper.GET_SMP_PROCESSOR_ID.result());
    dispatcher.findSlot(code, packet.cpu, packet.slot, packet.port);
    packet.ingress.set(packet.port);
    packet.frameLength.set(frame.length());
    packet.backtracks.set(0);
    if (spec.flows() != null) {
      packet.missed.set(0);
      packet.group.set(0);
    }
  }

  /** Nothing is counted, charged or changed before the last step that may hand the frame over. */
  private void forward(@Nullable BpfFilter pendingFilter, Label toLinux) {
    BpfMssClamp clamp = spec.mssClamps() == null ? null : new BpfMssClamp(shared, spec.mssClamps());
    BpfLinkOutput linkOutput = new BpfLinkOutput(shared, counting);
    BpfIpForward ipForward = new BpfIpForward(shared, linuxMultipath);
    BpfIpOutput ipOutput = new BpfIpOutput(shared);
    Runnable admit = () -> with(pendingFilter, BpfFilter::countAndLimit);
    with(connections, Connections::find);
    ipForward.lookUp();
    linkInput.check();
    ipForward.leaveLocalToLinux();
    lease.jumpIfExpired(exit(LeftToLinux.NOT_CURRENT));
    new BpfIpInput(shared).check();
    new BpfOffloadInput(shared).check();
    ipForward.route();
    // The filter comes first, so that an attack on an address without a route reaches no worker.
    with(pendingFilter, BpfFilter::match);
    ipOutput.checkPort();
    with(firewall, rules -> rules.evaluate(toLinux, admit));
    ipForward.endWithoutPath(() -> {
      admit.run();
      with(firewall, BpfFirewallRules::count);
    });
    ipOutput.findMac();
    linkOutput.check();
    with(clamp, BpfMssClamp::decide);
    with(connections, Connections::checkEgress);
    admit.run();
    with(firewall, BpfFirewallRules::count);
    taps.copy(FrameOutcome.SENT);
    with(clamp, BpfMssClamp::apply);
    linkOutput.send(cutShort -> with(connections, step -> step.translate(cutShort)));
  }

  private void endDropped() {
    taps.copyDropped();
    counting.dropped();
    code.exit(Xdp.DROP);
  }

  /**
   * Emits the exits to Linux. Code that jumps to {@code toLinux} has already set the packet's
   * reason.
   */
  private void endLeftToLinux(Label notIp, Label toLinux) {
    Label pass = new Label();
    BiConsumer<LeftToLinux, Label> leave =
        (reason, next) -> {
          packet.reason.set(reason.number());
          code.jump(next);
        };
    shared.exits().forEach((reason, label) -> code.on(label, () -> leave.accept(reason, toLinux)));
    code.on(notIp, () -> leave.accept(LeftToLinux.HOST, pass));
    code.on(
        toLinux,
        () -> {
          with(connections, Connections::countMiss);
          with(linuxMultipath, LinuxMultipath::countMiss);
          code.jump(pass);
        });
    code.on(
        pass,
        () -> {
          packet.ingress.set(packet.port);
          taps.copy(FrameOutcome.PASSED);
          counting.passed();
          code.exit(Xdp.PASS);
        });
  }

  /** Emits part of an optional step, if this program has the step. */
  private static <S extends Step> void with(@Nullable S step, Consumer<S> part) {
    if (step != null) {
      part.accept(step);
    }
  }
}
