package dev.trieway.bench.table;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Path;
import java.util.function.Function;

/** Arrays as scratch files in native byte order, by which the processes of a case share them. */
public final class ArrayFiles {
  private ArrayFiles() {}

  public static int[] readInts(Path file) throws IOException {
    return read(file, mapped -> mapped.toArray(JAVA_INT));
  }

  public static long[] readLongs(Path file) throws IOException {
    return read(file, mapped -> mapped.toArray(JAVA_LONG));
  }

  public static void write(Path file, int[] values) throws IOException {
    write(file, MemorySegment.ofArray(values));
  }

  static void write(Path file, long[] values, int count) throws IOException {
    write(file, MemorySegment.ofArray(values).asSlice(0, (long) count * Long.BYTES));
  }

  private static void write(Path file, MemorySegment bytes) throws IOException {
    try (Arena arena = Arena.ofConfined();
        FileChannel channel = FileChannel.open(file, CREATE, TRUNCATE_EXISTING, READ, WRITE)) {
      channel.map(MapMode.READ_WRITE, 0, bytes.byteSize(), arena).copyFrom(bytes);
    }
  }

  private static <T> T read(Path file, Function<MemorySegment, T> copy) throws IOException {
    try (Arena arena = Arena.ofConfined();
        FileChannel channel = FileChannel.open(file)) {
      return copy.apply(channel.map(MapMode.READ_ONLY, 0, channel.size(), arena));
    }
  }
}
