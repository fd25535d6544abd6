package dev.trieway.control.router;

import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Amounts;
import java.util.ArrayList;
import java.util.List;

/** What a reload did. A changed route counts as removed and as added. */
public record Reloaded(
    long routesAdded,
    long routesRemoved,
    List<String> portsAdded,
    List<String> portsRemoved,
    List<String> portsChanged,
    List<String> sectionsChanged,
    List<String> warnings) {
  public static final Call<Call.Nothing, Reloaded> CALL =
      new Call<>("reload", Call.Nothing.class, Reloaded.class);

  /** {@return one line} */
  public String summary() {
    List<String> changes = new ArrayList<>();
    if (routesAdded + routesRemoved > 0) {
      changes.add(
          Amounts.counted(routesAdded, "route")
              + " added, "
              + Amounts.grouped(routesRemoved)
              + " removed");
    }
    portsAdded.forEach(name -> changes.add("port " + name + " added"));
    portsRemoved.forEach(name -> changes.add("port " + name + " removed"));
    portsChanged.forEach(name -> changes.add("port " + name + " changed"));
    sectionsChanged.forEach(name -> changes.add(name + " changed"));
    return "reloaded: " + (changes.isEmpty() ? "nothing has changed" : String.join("; ", changes));
  }
}
