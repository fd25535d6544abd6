package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.table.PortTable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the program did with a frame that no worker sees. Each has its column in a port's row. */
public enum FrameOutcome {
  SENT(PortTable.TX_PACKETS, null),
  BLACKHOLED(PortTable.BLACKHOLED, DropReason.BLACKHOLE),
  SPOOFED(PortTable.SPOOFED, DropReason.REVERSE_PATH),
  FILTERED(PortTable.FILTERED, DropReason.FILTERED),
  OVER_LIMIT(PortTable.OVER_LIMIT, DropReason.OVER_LIMIT),
  FIREWALLED(PortTable.FIREWALLED, DropReason.FIREWALL),
  PASSED(PortTable.PASSED, null);

  public final int column;
  public final @Nullable DropReason reason;

  FrameOutcome(int column, @Nullable DropReason reason) {
    this.reason = reason;
    this.column = column;
  }

  static FrameOutcome of(long column) {
    return Stream.of(values()).filter(outcome -> outcome.column == column).findAny().orElseThrow();
  }
}
