package dev.trieway.forwarder.memory;

import java.nio.ByteOrder;
import org.agrona.UnsafeApi;

/**
 * Unchecked loads and stores at native addresses: the only ones in this module.
 *
 * <p>The caller proves that the address is mapped and stays so. Where a peer shares the memory, a
 * length or offset is read once, checked, and used from the local copy. Plain accessors are
 * little-endian, like both supported machines, and need no alignment; those ending in {@code Be}
 * are in network order. Ordered accessors need natural alignment.
 */
public final class Mem {
  private static final long BYTE_ARRAY_BASE = UnsafeApi.arrayBaseOffset(byte[].class);

  static {
    if (ByteOrder.nativeOrder() != ByteOrder.LITTLE_ENDIAN) {
      throw new UnsupportedOperationException("forwarding needs a little-endian machine");
    }
  }

  private Mem() {}

  public static int getU8(long address) {
    return UnsafeApi.getByte(null, address) & 0xFF;
  }

  public static void putU8(long address, int value) {
    UnsafeApi.putByte(null, address, (byte) value);
  }

  public static int getU16(long address) {
    return UnsafeApi.getChar(null, address);
  }

  public static void putU16(long address, int value) {
    UnsafeApi.putChar(null, address, (char) value);
  }

  public static int getInt(long address) {
    return UnsafeApi.getInt(null, address);
  }

  public static void putInt(long address, int value) {
    UnsafeApi.putInt(null, address, value);
  }

  public static long getLong(long address) {
    return UnsafeApi.getLong(null, address);
  }

  public static void putLong(long address, long value) {
    UnsafeApi.putLong(null, address, value);
  }

  public static int getU16Be(long address) {
    return Character.reverseBytes(UnsafeApi.getChar(null, address));
  }

  public static void putU16Be(long address, int value) {
    UnsafeApi.putChar(null, address, Character.reverseBytes((char) value));
  }

  public static int getIntBe(long address) {
    return Integer.reverseBytes(getInt(address));
  }

  public static void putIntBe(long address, int value) {
    putInt(address, Integer.reverseBytes(value));
  }

  public static long getLongBe(long address) {
    return Long.reverseBytes(getLong(address));
  }

  public static void putLongBe(long address, long value) {
    putLong(address, Long.reverseBytes(value));
  }

  public static int getU16Acquire(long address) {
    return UnsafeApi.getCharAcquire(null, address);
  }

  public static void putU16Release(long address, int value) {
    UnsafeApi.putCharRelease(null, address, (char) value);
  }

  public static int getIntAcquire(long address) {
    return UnsafeApi.getIntAcquire(null, address);
  }

  public static void putIntRelease(long address, int value) {
    UnsafeApi.putIntRelease(null, address, value);
  }

  public static void putLongRelease(long address, long value) {
    UnsafeApi.putLongRelease(null, address, value);
  }

  public static long getLongVolatile(long address) {
    return UnsafeApi.getLongVolatile(null, address);
  }

  /** Stores a value atomically if the address holds the expected one. */
  public static void compareAndSetLong(long address, long expected, long value) {
    UnsafeApi.compareAndSetLong(null, address, expected, value);
  }

  public static void addLongAtomically(long address, long amount) {
    UnsafeApi.getAndAddLong(null, address, amount);
  }

  /** Copies between ranges that do not overlap. The smallest frames need no call to a stub. */
  public static void copy(long from, long to, int length) {
    if (length >= 32 && length <= 64) {
      copy32(from, to);
      copy32(from + length - 32, to + length - 32);
    } else {
      UnsafeApi.copyMemory(null, from, null, to, length);
    }
  }

  private static void copy32(long from, long to) {
    putLong(to, getLong(from));
    putLong(to + 8, getLong(from + 8));
    putLong(to + 16, getLong(from + 16));
    putLong(to + 24, getLong(from + 24));
  }

  public static void zero(long address, int length) {
    UnsafeApi.setMemory(null, address, length, (byte) 0);
  }

  /** {@return a copy of the range on the heap} */
  public static byte[] getBytes(long address, int length) {
    byte[] bytes = new byte[length];
    UnsafeApi.copyMemory(null, address, bytes, BYTE_ARRAY_BASE, length);
    return bytes;
  }

  public static void putBytes(long address, byte[] bytes) {
    UnsafeApi.copyMemory(bytes, BYTE_ARRAY_BASE, null, address, bytes.length);
  }
}
