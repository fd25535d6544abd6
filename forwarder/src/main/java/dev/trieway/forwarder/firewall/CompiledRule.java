package dev.trieway.forwarder.firewall;

import dev.trieway.forwarder.observe.LeftToLinux;
import org.jspecify.annotations.Nullable;

/**
 * One step of the firewall. The first line that has a packet decides, or names the line from which
 * the search goes on. That always lies further down.
 *
 * @param next for {@link Verdict#NEXT} and {@link Verdict#UNTRACK}, an index in the family's lines
 * @param counts whether the packets count for the rule
 * @param why for {@link Verdict#LINUX}, what Trieway cannot do
 */
public record CompiledRule(
    PacketSet packets,
    Verdict verdict,
    int next,
    Origin origin,
    boolean counts,
    @Nullable String why) {
  /** What becomes of a line's packets. The kernel's program knows each by its number. */
  public enum Verdict {
    NEXT(0),
    /** They go on too, and connection tracking will not see them. */
    UNTRACK(1),
    ACCEPT(2),
    DROP(3),
    /** Only Linux can tell. Where Trieway forwards alone, they are dropped. */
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
   * What a line stands for.
   *
   * @param place such as "inet filter forward handle 7", or "ip rule 100"
   * @param text what it does, and its comment
   * @param reason under which packets count that it leaves to Linux
   */
  public record Origin(String place, String text, LeftToLinux reason) {}

  /** {@return the line as a trace names it} */
  public String label() {
    return origin.place + ": " + (why != null ? why : origin.text);
  }
}
