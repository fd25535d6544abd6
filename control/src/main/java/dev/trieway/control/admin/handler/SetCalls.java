package dev.trieway.control.admin.handler;

import dev.trieway.control.admin.Call;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What {@code trieway set} asks of a router. */
public final class SetCalls {
  public static final Call<Change, Changed> CHANGE =
      new Call<>("set.change", Change.class, Changed.class);
  public static final Call<Show, Summary> SUMMARY =
      new Call<>("set.summary", Show.class, Summary.class);
  public static final Call<Show, Members> MEMBERS =
      new Call<>("set.members", Show.class, Members.class);

  public enum Verb {
    ADD,
    DEL,
    FLUSH
  }

  /**
   * Without members, {@code ADD} and {@code DEL} read a list from the upload.
   *
   * @param seconds for how long, or null for no expiry
   */
  public record Change(Verb verb, String set, List<String> members, @Nullable Long seconds) {}

  /**
   * What {@code set add}, {@code del} and {@code flush} print with {@code --json}.
   *
   * @param renewed those that had been added before, and now have the new time
   */
  public record Changed(int added, int renewed, int removed, List<String> warnings) {}

  /** With {@code all}, also what the config and its files give. */
  public record Show(@Nullable String set, boolean all) {}

  /** What {@code set show --json} prints. */
  public record Summary(List<Counts> sets) {}

  /** A set that has left the config has no {@code members} or {@code exceptions}. */
  public record Counts(
      String name, @Nullable Integer members, @Nullable Integer exceptions, int added) {}

  /** What {@code set show SET --json} prints. On the socket it comes in parts. */
  public record Members(List<Row> members) {}

  /**
   * One member or exception.
   *
   * @param kind {@code added}, {@code member} or {@code exception}
   */
  public record Row(String prefix, String kind, @Nullable Long secondsLeft) {}

  private SetCalls() {}
}
