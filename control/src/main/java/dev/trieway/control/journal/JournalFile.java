package dev.trieway.control.journal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.agrona.BufferUtil;
import org.agrona.concurrent.UnsafeBuffer;
import org.jspecify.annotations.Nullable;

/**
 * One mapped journal file. Numbers are little-endian; checksums are CRC-32C.
 *
 * <pre>
 * header   0  "TRIEWAYJ"
 *          8  version, 1
 *         12  checksum of bytes 0 to 11
 *         16  committed: the offset at which the acknowledged records end
 *         20  checksum of bytes 16 to 19
 * record   0  length of kind and text
 *          4  checksum of length, kind and text
 *          8  kind (1 byte), then text in UTF-8
 * </pre>
 *
 * <p>A commit syncs the records, then moves {@code committed} with one aligned store, and syncs
 * again. So everything before it must check out, and nothing after it was ever acknowledged. Space
 * is written before it is mapped, so a full disk gives an exception and not SIGBUS.
 *
 * <p>Threads use it in turn. It keeps no {@code FileChannel} open, since an interrupt would close
 * it.
 */
public final class JournalFile implements AutoCloseable {
  static final int VERSION = 1;
  static final int HEADER_BYTES = 24;
  static final int RECORD_HEADER_BYTES = 8;

  private static final byte[] MAGIC = "TRIEWAYJ".getBytes(UTF_8);
  private static final int COMMITTED = 16;

  private static final int MAX_RECORD_BYTES = 1 << 20;
  private static final int MAX_FILE_BYTES = Integer.MAX_VALUE - (1 << 20);
  private static final int STEP_BYTES = 64 << 10;

  private final Path path;
  private final RandomAccessFile file;
  private UnsafeBuffer bytes;
  private int capacity;
  private int committed = HEADER_BYTES;
  private int end = HEADER_BYTES;

  /** A record, and the offset of the one after it. */
  record Found(JournalEntry effect, int next) {}

  private JournalFile(Path path, RandomAccessFile file) throws IOException {
    this.path = path;
    this.file = file;
    capacity = (int) Math.min(file.length(), MAX_FILE_BYTES);
    bytes = map(capacity);
  }

  /** Makes an empty journal, in place of any file of that name. */
  static JournalFile create(Path path) throws IOException {
    byte[] start = littleEndian(12).put(MAGIC).putInt(VERSION).array();
    Files.write(
        path,
        littleEndian(HEADER_BYTES)
            .put(start)
            .putInt(checksum(start))
            .putLong(commitWord(HEADER_BYTES))
            .array());
    return open(path);
  }

  /** Opens a file of at least {@link #HEADER_BYTES}, and checks nothing. */
  static JournalFile open(Path path) throws IOException {
    RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw");
    try {
      return new JournalFile(path, file);
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  int capacity() {
    return capacity;
  }

  /** {@return the bytes that hold the header and the records} */
  int size() {
    return end;
  }

  /** {@return the version, or -1 if that part of the header is damaged} */
  int version() {
    byte[] start = read(0, 12);
    boolean sound = Arrays.equals(start, 0, 8, MAGIC, 0, 8) && checksum(start) == bytes.getInt(12);
    return sound ? bytes.getInt(8) : -1;
  }

  /** {@return where the acknowledged records end, or -1 if that part of the header is damaged} */
  int committedEnd() {
    int offset = bytes.getInt(COMMITTED);
    return offset >= HEADER_BYTES && bytes.getLong(COMMITTED) == commitWord(offset) ? offset : -1;
  }

  /** {@return the record at an offset, or null unless a valid one ends by the limit} */
  @Nullable Found recordAt(int offset, int limit) {
    int room = Math.min(limit, capacity) - offset - RECORD_HEADER_BYTES;
    int length = room > 0 ? bytes.getInt(offset) : 0;
    if (length < 1 || length > Math.min(room, MAX_RECORD_BYTES)) {
      return null;
    }
    JournalEntry.Kind kind = JournalEntry.Kind.of(bytes.getByte(offset + RECORD_HEADER_BYTES));
    if (kind == null) {
      return null;
    }
    byte[] body = read(offset + RECORD_HEADER_BYTES, length);
    if (checksum(read(offset, Integer.BYTES), body) != bytes.getInt(offset + 4)) {
      return null;
    }
    return new Found(
        new JournalEntry(kind, new String(body, 1, length - 1, UTF_8)),
        offset + RECORD_HEADER_BYTES + length);
  }

  /** Goes on after the acknowledged records, and returns how many bytes it dropped after them. */
  int resume() throws IOException {
    committed = committedEnd();
    end = capacity;
    while (end > committed && bytes.getByte(end - 1) == 0) {
      end--;
    }
    int dropped = end - committed;
    abort();
    if (dropped > 0) {
      file.getFD().sync();
    }
    return dropped;
  }

  /** Writes a record, which counts for nothing until {@link #commit}. */
  public void append(JournalEntry effect) throws IOException {
    byte[] text = effect.text().getBytes(UTF_8);
    if (text.length >= MAX_RECORD_BYTES) {
      throw new IOException("a record is at most " + MAX_RECORD_BYTES + " bytes long");
    }
    byte[] body = littleEndian(1 + text.length).put(effect.kind().code).put(text).array();
    byte[] length = littleEndian(Integer.BYTES).putInt(body.length).array();
    reserve((long) end + RECORD_HEADER_BYTES + body.length);
    bytes.putBytes(end, length);
    bytes.putInt(end + 4, checksum(length, body));
    bytes.putBytes(end + RECORD_HEADER_BYTES, body);
    end += RECORD_HEADER_BYTES + body.length;
  }

  /** Forgets the records since the last commit. */
  void abort() {
    bytes.setMemory(committed, end - committed, (byte) 0);
    end = committed;
  }

  /** Makes the records so far durable. On Linux, {@code fsync} covers a file's mapped pages. */
  void commit() throws IOException {
    file.getFD().sync();
    bytes.putLongRelease(COMMITTED, commitWord(end));
    committed = end;
    file.getFD().sync();
  }

  boolean hasUncommitted() {
    return end > committed;
  }

  /** Gives back the space that was reserved, and closes. */
  void trimAndClose() throws IOException {
    unmap(bytes);
    try (file) {
      file.setLength(committed);
    }
  }

  @Override
  public void close() throws IOException {
    unmap(bytes);
    file.close();
  }

  /** Grows by a quarter, and makes do with what a nearly full disk gives if that is enough. */
  private void reserve(long needed) throws IOException {
    if (needed <= capacity) {
      return;
    }
    if (needed > MAX_FILE_BYTES) {
      throw new IOException("a journal holds at most 2 GB");
    }
    long wanted =
        Math.min(MAX_FILE_BYTES, (needed + needed / 4) / STEP_BYTES * STEP_BYTES + STEP_BYTES);
    byte[] zeros = new byte[STEP_BYTES];
    try {
      file.seek(capacity);
      for (long at = capacity; at < wanted; at += STEP_BYTES) {
        file.write(zeros, 0, (int) Math.min(STEP_BYTES, wanted - at));
      }
    } catch (IOException full) {
      if (file.length() < needed) {
        file.setLength(capacity);
        throw full;
      }
    }
    int grown = (int) Math.min(file.length(), wanted);
    UnsafeBuffer old = bytes;
    bytes = map(grown);
    capacity = grown;
    unmap(old);
  }

  private UnsafeBuffer map(int size) throws IOException {
    try (FileChannel channel =
        FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
      return new UnsafeBuffer(channel.map(FileChannel.MapMode.READ_WRITE, 0, size));
    }
  }

  /** An access afterwards throws, and does not crash the JVM. */
  private static void unmap(UnsafeBuffer mapped) {
    ByteBuffer pages = mapped.byteBuffer();
    mapped.wrap(0, 0);
    BufferUtil.free(pages);
  }

  private byte[] read(int offset, int length) {
    byte[] copy = new byte[length];
    bytes.getBytes(offset, copy);
    return copy;
  }

  private static long commitWord(int offset) {
    return (long) checksum(littleEndian(Integer.BYTES).putInt(offset).array()) << 32 | offset;
  }

  private static int checksum(byte[]... parts) {
    CRC32C crc = new CRC32C();
    for (byte[] part : parts) {
      crc.update(part);
    }
    return (int) crc.getValue();
  }

  private static ByteBuffer littleEndian(int size) {
    return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
  }
}
