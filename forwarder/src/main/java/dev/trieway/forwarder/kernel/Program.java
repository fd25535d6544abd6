package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Dispatcher;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Writes the kernel path's program, step by step in the order of a packet's way. */
final class Program extends Step {
  private final Shared shared;
  private final Dispatcher dispatcher;
  private final Counting counting;
  private final TapOutput taps;
  private final Lease lease;
  private final LinkInput linkInput;
  private final @Nullable Filter filter;

  private Program(Shared shared, Dispatcher dispatcher) {
    super(shared);
    this.shared = shared;
    this.dispatcher = dispatcher;
    counting = new Counting(shared);
    taps = new TapOutput(shared, counting);
    lease = new Lease(shared);
    linkInput = new LinkInput(shared);
    filter = plan.filters() == null ? null : new Filter(shared, plan.filters(), counting);
  }

  static Consumer<Code> of(Blueprint plan, Dispatcher dispatcher) {
    return code -> {
      Frame frame = dispatcher.frame(code);
      Shared shared = new Shared(code, frame, new Packet(code), plan, new Label(), new Label());
      new Program(shared, dispatcher).write();
    };
  }

  private void write() {
    Label tooManyTags = new Label();
    Headers headers = new Headers(code, frame, packet);
    begin();
    headers.readIp(handOver, tooManyTags);
    headers.readTransport();
    linkInput.findSubPort();
    if (filter != null && plan.besideLinux()) {
      new TransitInput(shared, filter).judge(tooManyTags);
    } else {
      code.on(tooManyTags, () -> code.jump(handOver));
    }
    if (plan.tries().isEmpty()) {
      code.jump(handOver);
    }
    forward(plan.besideLinux() ? null : filter);
    code.on(shared.dropped(), this::endDropped);
    code.on(handOver, this::endHandedOver);
  }

  private void begin() {
    taps.begin();
    packet.cpu.set(Helper.GET_SMP_PROCESSOR_ID.result());
    dispatcher.findSlot(code, packet.cpu, packet.slot, packet.port);
    packet.ingress.set(packet.port);
    packet.frameLength.set(frame.length());
    packet.backtracks.set(0);
  }

  /** Nothing is counted, charged or changed before the last step that may hand the frame over. */
  private void forward(@Nullable Filter unjudged) {
    MssClamp clamp = plan.mssClamps() == null ? null : new MssClamp(shared, plan.mssClamps());
    LinkOutput linkOutput = new LinkOutput(shared, counting);
    IpForward ipForward = new IpForward(shared, unjudged);
    lease.jumpIfLapsed(handOver);
    ipForward.lookUp();
    linkInput.check();
    new IpInput(shared).check();
    new OffloadInput(shared).check();
    ipForward.route();
    new IpOutput(shared).prepare();
    linkOutput.check();
    if (clamp != null) {
      clamp.decide();
    }
    if (unjudged != null) {
      unjudged.admit();
    }
    taps.copy(Fate.SENT);
    if (clamp != null) {
      clamp.apply();
    }
    linkOutput.send();
  }

  private void endDropped() {
    taps.copyDropped();
    counting.dropped();
    code.exit(Xdp.DROP);
  }

  private void endHandedOver() {
    if (plan.besideLinux()) {
      packet.ingress.set(packet.port);
      taps.copy(Fate.PASSED);
      counting.passed();
      code.exit(Xdp.PASS);
    } else {
      dispatcher.handOver(code, packet.slot);
    }
  }
}
