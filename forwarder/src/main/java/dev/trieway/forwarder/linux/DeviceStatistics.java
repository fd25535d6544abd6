package dev.trieway.forwarder.linux;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.util.Arrays;

/**
 * An interface's drop counters since this was opened. They never fall, even if the driver resets
 * its own. They are read in the network namespace in which this was opened.
 */
public final class DeviceStatistics implements AutoCloseable {
  // After the name come eight columns for receiving, then those for sending. The fourth is drops.
  private static final int DROPPED_RECEIVES = 3;
  private static final int DROPPED_SENDS = 11;

  private final String name;
  private final RandomAccessFile table = new RandomAccessFile("/proc/thread-self/net/dev", "r");
  private final long[] last = new long[DROPPED_SENDS + 1];
  private final long[] totals = new long[DROPPED_SENDS + 1];

  public DeviceStatistics(String name) throws IOException {
    this.name = name;
    droppedReceives();
    droppedSends();
    Arrays.fill(totals, 0);
  }

  /** {@return {@code tx_dropped}} */
  public long droppedSends() {
    return read(DROPPED_SENDS);
  }

  /**
   * {@return {@code rx_dropped} plus {@code rx_missed_errors}} Drivers differ in which they use.
   */
  public long droppedReceives() {
    return read(DROPPED_RECEIVES);
  }

  /**
   * Adds what the column has risen by since the last read. Once the interface is gone, the total
   * stays.
   */
  private synchronized long read(int column) {
    try {
      table.seek(0);
      for (String line :
          new String(new FileInputStream(table.getFD()).readAllBytes(), UTF_8).lines().toList()) {
        String row = line.strip();
        if (row.startsWith(name + ":")) {
          long now =
              Long.parseLong(row.substring(name.length() + 1).strip().split(" +", -1)[column]);
          totals[column] += Math.max(0, now - last[column]);
          last[column] = now;
        }
      }
      return totals[column];
    } catch (IOException _) {
      return totals[column];
    }
  }

  @Override
  public void close() throws IOException {
    table.close();
  }
}
