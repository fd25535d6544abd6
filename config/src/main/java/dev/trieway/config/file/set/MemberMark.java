package dev.trieway.config.file.set;

import java.util.Locale;

/** A word that says whether an address is a member or an exception. */
enum MemberMark {
  NONE,
  /** {@code !}, {@code nomatch} or {@code except}: always an exception. */
  NOT,
  /** An exception in a router's prefix list, and a member in a web server's block list. */
  DENY,
  /** {@code permit} or {@code allow}: the opposite of what {@link #DENY} is. */
  PERMIT,
  /**
   * {@code drop} or {@code block}: a member. A file that also has a {@link #PERMIT} is ambiguous.
   */
  BLOCK;

  static MemberMark of(String word) {
    return switch (word.toLowerCase(Locale.ROOT)) {
      case "!", "nomatch", "except" -> NOT;
      case "deny", "not" -> DENY;
      case "permit", "allow", "accept", "ok" -> PERMIT;
      case "drop", "reject", "block", "ban" -> BLOCK;
      default -> NONE;
    };
  }
}
