package dev.trieway.config.file.mrt;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.BufferUnderflowException;

/** Turns records into events. An unusable record is reported with its offset, and skipped. */
final class MrtDecoder {
  private static final int TABLE_DUMP = 12;
  private static final int TABLE_DUMP_V2 = 13;
  private static final int BGP4MP = 16;
  private static final int BGP4MP_ET = 17;

  private MrtDecoder() {}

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
