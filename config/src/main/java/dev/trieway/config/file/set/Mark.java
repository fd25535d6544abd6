package dev.trieway.config.file.set;

import java.util.Locale;
/** A word that says whether an address is a member or an exception. */
enum Mark {
  NONE,
  /** {@code !} or {@code nomatch}: always an exception. */
  NOT,
  /** An exception in a router's prefix list, and a member in a web server's block list. */
  DENY,
  /** {@code permit} or {@code allow}: the opposite of what {@link #DENY} is. */
  PERMIT;

  static Mark of(String word) {
    return switch (word.toLowerCase(Locale.ROOT)) {
      case "!", "nomatch" -> NOT;
      case "deny" -> DENY;
      case "permit", "allow" -> PERMIT;
      default -> NONE;
    };
  }
}
