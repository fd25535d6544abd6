package dev.trieway.forwarder.firewall;

import dev.trieway.forwarder.observe.LeftToLinux;
import org.jspecify.annotations.Nullable;

/**
 * One rule of the compiled firewall. A rule of Linux can compile to several. The first rule that
 * matches a packet gives the verdict, or names a later rule at which the search continues.
 *
 * @param next for {@link Verdict#NEXT} and {@link Verdict#UNTRACK}, an index in the family's rules
 * @param counts whether matching packets are counted for the original rule
 * @param why for {@link Verdict#LINUX}, what Trieway cannot evaluate
 */
public record CompiledRule(
    PacketSet packets,
    Verdict verdict,
    int next,
    Origin origin,
    boolean counts,
    @Nullable String why) {
  /** What happens to a matching packet. The XDP program uses the numbers. */
  public enum Verdict {
    NEXT(0),
    /** Like {@link #NEXT}, and marks the packet as untracked. */
    UNTRACK(1),
    ACCEPT(2),
    DROP(3),
    /** Only Linux can decide. If Trieway forwards alone, the packet is dropped. */
    LINUX(4);

    public final int number;

    Verdict(int number) {
      this.number = number;
    }

    public boolean isFinal() {
      return this != NEXT && this != UNTRACK;
    }
  }

  /**
   * The rule of Linux that this was compiled from.
   *
   * @param place such as "inet filter forward handle 7", or "ip rule 100"
   * @param text what it does, and its comment
   * @param reason the reason counted for packets that it passes to Linux
   */
  public record Origin(String place, String text, LeftToLinux reason) {}

  /** {@return the rule's description in a trace} */
  public String label() {
    return origin.place + ": " + (why != null ? why : origin.text);
  }

  CompiledRule withoutLargeSets() {
    return new CompiledRule(packets.withoutLargeSets(), verdict, next, origin, counts, why);
  }
}
