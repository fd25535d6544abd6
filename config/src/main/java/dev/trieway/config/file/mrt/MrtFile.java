package dev.trieway.config.file.mrt;

import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.BufferUnderflowException;

/** Reads an MRT file into routes: one for each prefix, by the best of its paths. */
public final class MrtFile {
  private static final int TABLE_DUMP = 12;
  private static final int TABLE_DUMP_V2 = 13;
  private static final int BGP4MP = 16;
  private static final int BGP4MP_ET = 17;

  private MrtFile() {}

  /**
   * MRT has no magic number, but its first record's type and length have zero bytes where text has
   * none. The exception is big-endian UTF-16, in which every other byte is zero.
   */
  public static boolean recognises(Input input) {
    String head = input.head();
    return head.length() > 5
        && !head.matches("(?s)\u00fe\u00ff.*|(?:\0[^\0])+")
        && head.charAt(4) == 0
        && head.charAt(5) != 0
        && (head.length() <= 8 || head.charAt(8) == 0 || head.charAt(6) == 0);
  }

  /**
   * Reads the file.
   *
   * @param asChanges whether to output each change as it is read. Otherwise the table is output at
   *     the end, and a truncated file gives no routes.
   */
  public static void read(Input input, RouteOutput output, boolean asChanges) throws IOException {
    Records records = new Records(input, output.problems());
    PeerChoice peers = new PeerChoice(output.options().peer(), Place.wholeFile(input.name()));
    BestPaths table = new BestPaths(records, peers, output, asChanges);
    decode(records, table, output.problems());
    peers.checkFound();
    if (!asChanges) {
      table.emit();
    }
  }

  /** Turns records into events. An unusable record is reported with its offset, and skipped. */
  static void decode(Records records, PathEvents events, Problems problems) throws IOException {
    DumpRecords dumps = new DumpRecords(records, events);
    UpdateRecords updates = new UpdateRecords(records, events);
    boolean anyGood = false;
    while (!problems.isFull() && records.next()) {
      try {
        switch (records.type()) {
          case TABLE_DUMP -> dumps.readVersion1();
          case TABLE_DUMP_V2 -> dumps.readVersion2();
          case BGP4MP -> updates.read();
          case BGP4MP_ET -> {
            records.readMicroseconds();
            updates.read();
          }
          default ->
              throw new UnusableRecordException("type " + records.type() + " has no BGP routes");
        }
        anyGood = true;
      } catch (UnusableRecordException e) {
        records.warn("MRT record skipped: " + e.getMessage());
      } catch (BufferUnderflowException e) {
        records.warn("MRT record skipped: a field runs past its end");
      }
    }
    if (!anyGood) {
      throw new BadInputException(
          Place.wholeFile(records.place().file()), "the file is neither text nor usable MRT");
    }
  }
}
