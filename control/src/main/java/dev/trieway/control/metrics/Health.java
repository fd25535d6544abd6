package dev.trieway.control.metrics;

import dev.trieway.control.admin.Call;

/** Whether a router forwards, and why or why not. */
public record Health(boolean healthy, String detail) {
  /** Asks a router. */
  public static final Call<Call.Nothing, Health> CALL =
      new Call<>("health", Call.Nothing.class, Health.class);

  /** {@return one line whose first word is "healthy" or "unhealthy"} */
  public String line() {
    return healthy ? "healthy (" + detail + ")" : "unhealthy (" + detail + ")";
  }
}
