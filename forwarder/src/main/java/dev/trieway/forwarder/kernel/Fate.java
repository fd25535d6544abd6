package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.table.PortTable;

/** What the program did with a frame that no worker sees. Each has its column in a port's row. */
enum Fate {
  SENT(PortTable.TX_PACKETS),
  BLACKHOLED(PortTable.BLACKHOLED),
  SPOOFED(PortTable.SPOOFED),
  PASSED(PortTable.PASSED);

  final int column;

  Fate(int column) {
    this.column = column;
  }

  boolean isDrop() {
    return this == BLACKHOLED || this == SPOOFED;
  }
}
