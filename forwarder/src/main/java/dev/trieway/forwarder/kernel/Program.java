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

/** Writes the kernel path's program, step by step in the order of a packet's way. */
final class Program extends Step {
  private final Shared shared;
  private final Dispatcher dispatcher;
  private final FrameCounting counting;
  private final TapOutput taps;
  private final LeaseCheck lease;
  private final BpfLinkInput linkInput;
  private final @Nullable BpfFilter filter;
  private final @Nullable BpfFirewallRules firewall;
  private final @Nullable Connections connections;
  private final @Nullable LinuxMultipath linuxMember;

  private Program(Shared shared, Dispatcher dispatcher) {
    super(shared);
    this.shared = shared;
    this.dispatcher = dispatcher;
    counting = new FrameCounting(shared);
    taps = new TapOutput(shared, counting);
    lease = new LeaseCheck(shared);
    linkInput = new BpfLinkInput(shared);
    filter = plan.filters() == null ? null : new BpfFilter(shared, plan.filters(), counting);
    firewall =
        plan.firewall() == null ? null : new BpfFirewallRules(shared, plan.firewall(), counting);
    connections = plan.hasConnections() ? new Connections(shared) : null;
    linuxMember = plan.flows() == null ? null : new LinuxMultipath(shared);
  }

  /** {@return the program for a slot, which runs for as long as the process lives} */
  static Consumer<Code> of(ProgramSpec plan, Dispatcher dispatcher) {
    return of(plan, dispatcher, false);
  }

  /** {@return the program that takes over from that one, until the time to linger is up} */
  static Consumer<Code> lingering(ProgramSpec plan, Dispatcher dispatcher) {
    return of(plan, dispatcher, true);
  }

  private static Consumer<Code> of(ProgramSpec plan, Dispatcher dispatcher, boolean lingers) {
    return code -> {
      Frame frame = dispatcher.frame(code);
      BpfPacket packet = new BpfPacket(code, plan.hasConnections());
      Map<LeftToLinux, Label> exits = new EnumMap<>(LeftToLinux.class);
      Label toWorker = new Label();
      for (LeftToLinux reason : LeftToLinux.values()) {
        exits.put(reason, plan.besideLinux() ? new Label() : toWorker);
      }
      new Program(new Shared(code, frame, packet, plan, exits, new Label()), dispatcher)
          .write(lingers);
    };
  }

  private void write(boolean lingers) {
    Label tooManyTags = new Label();
    Label notIp = plan.besideLinux() ? new Label() : handOver;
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
    if (filter != null && plan.besideLinux()) {
      new TransitInput(shared, filter).judge(tooManyTags);
    } else {
      code.on(tooManyTags, () -> code.jump(notIp));
    }
    if (plan.tries().isEmpty()) {
      code.jump(exit(LeftToLinux.NOT_CURRENT));
    }
    forward(plan.besideLinux() ? null : filter, toLinux);
    code.on(shared.dropped(), this::endDropped);
    code.on(ended, () -> code.exit(Xdp.PASS));
    if (plan.besideLinux()) {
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
    if (plan.flows() != null) {
      packet.missed.set(0);
      packet.group.set(0);
    }
  }

  /** Nothing is counted, charged or changed before the last step that may hand the frame over. */
  private void forward(@Nullable BpfFilter unjudged, Label toLinux) {
    BpfMssClamp clamp = plan.mssClamps() == null ? null : new BpfMssClamp(shared, plan.mssClamps());
    BpfLinkOutput linkOutput = new BpfLinkOutput(shared, counting);
    BpfIpForward ipForward = new BpfIpForward(shared, linuxMember);
    BpfIpOutput ipOutput = new BpfIpOutput(shared);
    Runnable admit = () -> with(unjudged, BpfFilter::admit);
    with(connections, Connections::find);
    ipForward.lookUp();
    linkInput.check();
    ipForward.leaveLocalToLinux();
    lease.jumpIfLapsed(exit(LeftToLinux.NOT_CURRENT));
    new BpfIpInput(shared).check();
    new BpfOffloadInput(shared).check();
    ipForward.route();
    // The filter comes first, so that an attack on an address without a route reaches no worker.
    with(unjudged, BpfFilter::match);
    ipOutput.checkPort();
    with(firewall, rules -> rules.judge(toLinux, admit));
    ipForward.endWithoutPath(() -> {
      admit.run();
      with(firewall, BpfFirewallRules::count);
    });
    ipOutput.findMac();
    linkOutput.check();
    with(clamp, BpfMssClamp::decide);
    with(connections, Connections::checkPortOut);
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

  /** At {@code toLinux} the packet's reason is set. */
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
          with(connections, Connections::noteMiss);
          with(linuxMember, LinuxMultipath::noteMiss);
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

  /** Writes a part of a step, if the program has that step. */
  private static <S extends Step> void with(@Nullable S step, Consumer<S> part) {
    if (step != null) {
      part.accept(step);
    }
  }
}
