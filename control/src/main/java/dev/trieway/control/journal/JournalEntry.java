package dev.trieway.control.journal;

import org.jspecify.annotations.Nullable;

/**
 * What one record of the journal did. It holds the result of a command, not the command, so that it
 * means the same under another config.
 *
 * @param text a route or a next hop, in the grammar of route files
 */
public record JournalEntry(Kind kind, String text) {
  /** The codes are stored, and never change. */
  public enum Kind {
    /** Adds a route of the admin source. */
    ADD('+'),
    /** Removes that route. */
    REMOVE('-'),
    /** Hides a route of the config. */
    HIDE('h'),
    /** Sets a next hop down. */
    DOWN('d'),
    /** Sets it up again. */
    UP('u');

    final byte code;

    Kind(char code) {
      this.code = (byte) code;
    }

    static @Nullable Kind of(byte code) {
      for (Kind kind : values()) {
        if (kind.code == code) {
          return kind;
        }
      }
      return null;
    }
  }
}
