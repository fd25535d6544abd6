package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import java.util.List;

/** One step of a rule, for the packets that have come so far. */
sealed interface Statement {
  /** Only the packets that match go on. {@code subject} names what it asks about. */
  record When(MatchResult matching, String subject) implements Statement {}

  /** An anonymous counter. */
  record Count() implements Statement {}

  record Untrack() implements Statement {}

  /** The rule ends in the verdict of the one branch that has the packet, or in none. */
  record Decide(List<Branch> branches, String subject) implements Statement {
    static Decide always(Nftables.Verdict verdict) {
      return new Decide(List.of(new Branch(MatchResult.ALWAYS, verdict)), "");
    }
  }

  record Branch(MatchResult matching, Nftables.Verdict verdict) {}

  /** Something that only Linux can do, to the packets that match. */
  record Effect(MatchResult matching, Kind kind, String name) implements Statement {
    static Effect always(Kind kind, String name) {
      return new Effect(MatchResult.ALWAYS, kind, name);
    }
  }

  /** What an effect means for a packet's fate, where there is no Linux to ask. */
  enum Kind {
    /** It logs, marks or counts. */
    HARMLESS,
    /** It may end the rule for the packet, as a limit does. */
    CONDITION,
    REJECTS,
    UNKNOWN
  }
}
