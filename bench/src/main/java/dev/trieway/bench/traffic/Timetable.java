package dev.trieway.bench.traffic;

/**
 * When each packet of a trial is due. The router's delays never move it. It moves only by the time
 * for which the generator itself was kept off its CPU: catching up would send a burst that no wire
 * delivers, and blame the router for the overflow.
 */
final class Timetable {
  private final double intervalNs;
  private long startNs;
  private long pausedNs;

  Timetable(long startNs, double perSecond) {
    this.startNs = startNs;
    intervalNs = 1e9 / perSecond;
  }

  long dueNs(long packet) {
    return startNs + (long) (packet * intervalNs);
  }

  /** How many packets are due by now. */
  long dueBy(long nowNs) {
    return (long) ((nowNs - startNs) / intervalNs) + 1;
  }

  void pause(long gapNs) {
    startNs += gapNs;
    pausedNs += gapNs;
  }

  long pausedNs() {
    return pausedNs;
  }
}
