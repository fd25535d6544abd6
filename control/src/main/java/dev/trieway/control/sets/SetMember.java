package dev.trieway.control.sets;

import dev.trieway.control.journal.JournalEntry;
import dev.trieway.fib.Prefix;

/**
 * A member that a command has added to a set.
 *
 * @param until when it expires, in milliseconds since 1970, or {@link #FOREVER}
 */
public record SetMember(String set, Prefix prefix, long until) {
  public static final long FOREVER = Long.MAX_VALUE;

  /** {@return the member in a record of the journal} */
  static SetMember parse(String text) {
    String[] words = text.split(" ", 3);
    return new SetMember(
        words[0], Prefix.parse(words[1]), words.length > 2 ? Long.parseLong(words[2]) : FOREVER);
  }

  /** {@return a record for the journal: SET PREFIX, and any time} */
  JournalEntry as(JournalEntry.Kind kind) {
    return new JournalEntry(kind, set + " " + prefix + (until == FOREVER ? "" : " " + until));
  }
}
