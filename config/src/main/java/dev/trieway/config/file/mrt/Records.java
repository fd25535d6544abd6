package dev.trieway.config.file.mrt;

import dev.trieway.config.input.Input;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Steps through the records of a file (RFC 6396 section 2).
 *
 * <pre>
 * seconds:4  type:2  subtype:2  length:4  body:length
 * </pre>
 */
final class Records {
  private static final int HEADER_BYTES = 12;

  private final Input input;
  private final Problems problems;
  private final ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES);
  private ByteBuffer body = ByteBuffer.allocate(8192);
  private long offset;
  private long nextOffset;
  private long timeUs;

  Records(Input input, Problems problems) {
    this.input = input;
    this.problems = problems;
  }

  /** Moves to the next record, and returns false at the end of the file. */
  boolean next() throws IOException {
    offset = nextOffset;
    int read = input.bytes().readNBytes(header.array(), 0, HEADER_BYTES);
    if (read == 0) {
      return false;
    }
    if (read < HEADER_BYTES) {
      throw truncated();
    }
    long length = Integer.toUnsignedLong(header.getInt(8));
    if (length > InputLimits.MRT_RECORD_BYTES) {
      throw new BadInputException(
          place(),
          "an MRT record of %d bytes is past the limit of %d; the file is damaged, or not MRT"
              .formatted(length, InputLimits.MRT_RECORD_BYTES));
    }
    if (length > body.capacity()) {
      body = ByteBuffer.allocate((int) length);
    }
    if (input.bytes().readNBytes(body.array(), 0, (int) length) < length) {
      throw truncated();
    }
    body.clear().limit((int) length);
    nextOffset = offset + HEADER_BYTES + length;
    timeUs = Integer.toUnsignedLong(header.getInt(0)) * 1_000_000;
    return true;
  }

  int type() {
    return header.getChar(4);
  }

  int subtype() {
    return header.getChar(6);
  }

  /** {@return the body, which is good until the next record} */
  ByteBuffer body() {
    return body;
  }

  /** Takes the microseconds off the front of the body of an _ET type (section 3). */
  void readMicroseconds() {
    timeUs += Integer.toUnsignedLong(body.getInt());
  }

  long timeUs() {
    return timeUs;
  }

  Place place() {
    return Place.offset(input.name(), offset);
  }

  void warn(String cause) {
    problems.warn(place(), cause);
  }

  private BadInputException truncated() {
    return new BadInputException(place(), "the file is truncated: it ends inside this MRT record");
  }
}
