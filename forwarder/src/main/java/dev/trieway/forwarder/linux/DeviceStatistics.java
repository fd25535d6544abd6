package dev.trieway.forwarder.linux;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.RandomAccessFile;

/** An interface's counters. They stay those of the namespace in which this was opened. */
public final class DeviceStatistics implements AutoCloseable {
  /** After the name come eight columns for receiving, then bytes, packets, errors and drops. */
  private static final int DROPPED_SENDS = 11;

  private final String name;
  private final RandomAccessFile table = new RandomAccessFile("/proc/thread-self/net/dev", "r");
  private long droppedSends;

  public DeviceStatistics(String name) throws IOException {
    this.name = name;
  }

  /** {@return {@code tx_dropped}} Once the interface is gone, its last value. */
  public synchronized long droppedSends() {
    try {
      table.seek(0);
      for (String line :
          new String(new FileInputStream(table.getFD()).readAllBytes(), UTF_8).lines().toList()) {
        String row = line.strip();
        if (row.startsWith(name + ":")) {
          droppedSends =
              Long.parseLong(
                  row.substring(name.length() + 1).strip().split(" +", -1)[DROPPED_SENDS]);
        }
      }
      return droppedSends;
    } catch (IOException _) {
      return droppedSends;
    }
  }

  @Override
  public void close() throws IOException {
    table.close();
  }
}
