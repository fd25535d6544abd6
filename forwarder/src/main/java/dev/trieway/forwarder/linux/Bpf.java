package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * The commands of bpf(2). Each fills its own member of {@code union bpf_attr}. A map, program or
 * link lasts as long as a descriptor or another object refers to it.
 */
public final class Bpf {
  public static final int MAP_TYPE_HASH = 1;
  public static final int MAP_TYPE_XSKMAP = 17;
  public static final int MAP_NO_PREALLOC = 1;

  public static final int PROGRAM_TYPE_XDP = 6;
  public static final int PROGRAM_XDP_HAS_FRAGS = 1 << 5;
  public static final int ATTACH_XDP = 37;

  private static final int MAP_CREATE = 0;
  private static final int MAP_UPDATE_ELEM = 2;
  private static final int MAP_DELETE_ELEM = 3;
  private static final int PROG_LOAD = 5;
  private static final int LINK_CREATE = 28;

  private Bpf() {}

  /** Makes a map whose values are 32 bits wide. */
  public static Descriptor createMap(int type, int keyBytes, int maxEntries, int flags)
      throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment attributes =
          arena.allocateFrom(JAVA_INT, type, keyBytes, Integer.BYTES, maxEntries, flags);
      return new Descriptor(call(MAP_CREATE, attributes, "create a BPF map"));
    }
  }

  public static void put(Descriptor map, byte[] key, int value) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long keyAddress = arena.allocateFrom(JAVA_BYTE, key).address();
      long valueAddress = arena.allocateFrom(JAVA_INT, value).address();
      MemorySegment attributes =
          arena.allocateFrom(JAVA_LONG, map.number(), keyAddress, valueAddress);
      call(MAP_UPDATE_ELEM, attributes, "add to a BPF map");
    }
  }

  public static void remove(Descriptor map, byte[] key) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long keyAddress = arena.allocateFrom(JAVA_BYTE, key).address();
      MemorySegment attributes = arena.allocateFrom(JAVA_LONG, map.number(), keyAddress);
      call(MAP_DELETE_ELEM, attributes, "remove from a BPF map");
    }
  }

  /** Has the kernel verify and compile a program, which calls no helper reserved for the GPL. */
  public static Descriptor load(int type, long[] instructions, int flags) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment attributes = arena.allocate(64, 8);
      attributes.set(JAVA_INT, 0, type);
      attributes.set(JAVA_INT, 4, instructions.length);
      attributes.set(JAVA_LONG, 8, arena.allocateFrom(JAVA_LONG, instructions).address());
      attributes.set(JAVA_LONG, 16, arena.allocateFrom("").address());
      attributes.set(JAVA_INT, 44, flags);
      attributes.setString(48, "trieway");
      return new Descriptor(call(PROG_LOAD, attributes, "load a BPF program"));
    }
  }

  /** Attaches a program until the returned link is closed, however the process ends. */
  public static Descriptor attach(Descriptor program, NetworkDevice device, int attachType)
      throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment attributes =
          arena.allocateFrom(JAVA_INT, program.number(), device.index(), attachType);
      return new Descriptor(
          call(LINK_CREATE, attributes, "attach a BPF program to " + device.name()));
    }
  }

  private static long call(int command, MemorySegment attributes, String action)
      throws LinuxException {
    return Errno.check(
        Syscall.BPF.call(command, attributes.address(), attributes.byteSize()), action);
  }
}
