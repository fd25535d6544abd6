package dev.trieway.control.router;

import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Amounts;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a reload did. A changed route counts as removed and as added. */
public record ReloadResult(
    long routesAdded,
    long routesRemoved,
    List<String> portsAdded,
    List<String> portsRemoved,
    List<String> portsChanged,
    List<String> sectionsChanged,
    List<String> warnings) {
  /** With {@code force}, files are accepted although they have lost many entries. */
  public record Request(boolean force) {}

  public static final Call<Request, ReloadResult> CALL =
      new Call<>("reload", Request.class, ReloadResult.class);

  /** Asks what a reload would do. The routes come first, and the last reply has the outcome. */
  public static final Call<Request, Preview> DRY_RUN =
      new Call<>("reload.preview", Request.class, Preview.class);

  /** One of: a route that would go, a route that would come, or the outcome. */
  public record Preview(
      @Nullable String removed, @Nullable String added, @Nullable ReloadResult outcome) {}

  /** {@return one line} */
  public String summary() {
    List<String> changes = new ArrayList<>();
    if (routesAdded + routesRemoved > 0) {
      String added = Amounts.counted(routesAdded, "route");
      changes.add(added + " added, " + Amounts.grouped(routesRemoved) + " removed");
    }
    portsAdded.forEach(name -> changes.add("port " + name + " added"));
    portsRemoved.forEach(name -> changes.add("port " + name + " removed"));
    portsChanged.forEach(name -> changes.add("port " + name + " changed"));
    sectionsChanged.forEach(name -> changes.add(name + " changed"));
    return changes.isEmpty() ? "nothing has changed" : String.join("; ", changes);
  }
}
