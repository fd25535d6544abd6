package dev.trieway.forwarder;

import dev.trieway.forwarder.linux.Scheduling;
import dev.trieway.forwarder.linux.Scheduling.Task;
import java.util.List;

/**
 * Keeps the process's other threads from holding up workers that share a CPU with them.
 *
 * <p>Linux leaves a thread on its CPU until the next tick, up to 4 ms, unless one with a better
 * claim wakes. So such workers nap instead of spinning, and wake with a higher priority. The others
 * run in the naps.
 */
final class Precedence {
  /** Under a flood, control still gets a tenth of a CPU. */
  private static final int OVER_OTHERS = 10;

  /** On top of that. A compiler runs for the longest at a time, and nothing waits for it. */
  private static final int OVER_COMPILERS = 9;

  private Precedence() {}

  /** Raises the workers, or without the privilege lowers the others. New threads inherit that. */
  static void giveToWorkers() {
    List<Task> tasks = Scheduling.tasks();
    boolean raised = true;
    for (Task task : tasks) {
      if (isOnPacketPath(task)) {
        raised &= Scheduling.renice(task.id(), -OVER_OTHERS);
      }
    }
    for (Task task : tasks) {
      if (!isOnPacketPath(task)) {
        int change = (raised ? 0 : OVER_OTHERS) + (task.isCompiler() ? OVER_COMPILERS : 0);
        Scheduling.renice(task.id(), change);
      }
    }
  }

  /** Workers stand still while HotSpot's VM thread collects garbage. */
  private static boolean isOnPacketPath(Task task) {
    return task.name().startsWith(Worker.NAME) || task.name().equals("VM Thread");
  }
}
