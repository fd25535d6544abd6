package dev.trieway.config.file.set;

import dev.trieway.config.file.text.Column;
import org.jspecify.annotations.Nullable;

/**
 * The keys of a set that say how to read an ambiguous file.
 *
 * @param column what holds the members: a heading, a JSON key, a list's name, a column's number
 *     from 1, {@link #ALL} or {@link #RANGE}
 * @param denyIsMember whether {@code deny} marks a member, and not an exception
 */
public record SetOptions(@Nullable String column, @Nullable Boolean denyIsMember) {
  public static final SetOptions DEFAULTS = new SetOptions(null, null);

  /** Every address of a row. */
  static final String ALL = "all";

  /** A row's first two addresses are the ends of a range. */
  static final String RANGE = "range";

  /** {@return whether {@code column} is this name} Case and punctuation do not matter. */
  boolean chooses(String name) {
    return column != null && Column.key(column).equals(Column.key(name));
  }
}
