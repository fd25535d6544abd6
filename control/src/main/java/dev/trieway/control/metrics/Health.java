package dev.trieway.control.metrics;

import dev.trieway.control.admin.Call;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Whether a router forwards, and why or why not.
 *
 * @param needsSessions whether it is unhealthy only because its routing daemon has yet to receive a
 *     table from its peers
 */
public record Health(boolean healthy, String detail, boolean needsSessions) {
  public Health(boolean healthy, String detail) {
    this(healthy, detail, false);
  }

  /** {@return the same, also naming what earlier routers left on the host} */
  public Health withLeftovers(List<String> leftovers) {
    return leftovers.isEmpty()
        ? this
        : new Health(
            healthy,
            detail
                + leftovers.stream()
                    .map(each -> ". An earlier router has left " + each)
                    .collect(Collectors.joining())
                + ". `trieway linger stop` or a start removes that",
            needsSessions);
  }

  public static final Call<Call.Nothing, Health> CALL =
      new Call<>("health", Call.Nothing.class, Health.class);

  /** {@return one line whose first word is "healthy" or "unhealthy"} */
  public String line() {
    return healthy
        ? "healthy (" + detail + ")"
        : "unhealthy (" + (needsSessions ? "needs sessions: " : "") + detail + ")";
  }
}
