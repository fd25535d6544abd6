package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import java.util.List;

/** One step of a rule, for the packets that have matched the earlier steps. */
sealed interface Statement {
  /** Only the packets that match go on. {@code subject} names what it tests, for messages. */
  record When(MatchResult match, String subject) implements Statement {}

  /** An anonymous counter. */
  record Count() implements Statement {}

  record Untrack() implements Statement {}

  /** The rule ends in the verdict of the branch that matches the packet, if there is one. */
  record Decide(List<Branch> branches, String subject) implements Statement {
    static Decide always(Nftables.Verdict verdict) {
      return new Decide(List.of(new Branch(MatchResult.ALWAYS, verdict)), "");
    }
  }

  record Branch(MatchResult match, Nftables.Verdict verdict) {}

  /** Something that only Linux can do, to the packets that match. */
  record Effect(MatchResult match, Kind kind, String name) implements Statement {
    static Effect always(Kind kind, String name) {
      return new Effect(MatchResult.ALWAYS, kind, name);
    }
  }

  /**
   * How an effect is treated without {@code beside_linux}, when the packet cannot be left to Linux.
   */
  enum Kind {
    /** It logs, marks or counts. */
    HARMLESS,
    /** It may end the rule for the packet, as a limit does. */
    CONDITION,
    REJECTS,
    UNKNOWN
  }
}
