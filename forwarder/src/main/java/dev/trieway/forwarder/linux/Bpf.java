package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/**
 * The commands of bpf(2). Each fills its own member of {@code union bpf_attr}. A map, program or
 * link lasts as long as a descriptor or another object refers to it.
 */
public final class Bpf {
  public static final int MAP_TYPE_HASH = 1;
  public static final int MAP_TYPE_PROGRAM_ARRAY = 3;
  public static final int MAP_TYPE_XSKMAP = 17;
  public static final int MAP_TYPE_RING_BUFFER = 27;
  public static final int MAP_NO_PREALLOC = 1;
  public static final int PROGRAM_XDP_HAS_FRAGS = 1 << 5;
  private static final int XDP_NATIVE = 1 << 2;

  static final int MAP_TYPE_ARRAY = 2;
  private static final int MAP_MAPPABLE = 1 << 10;
  private static final int MAP_TYPE_ARRAY_OF_MAPS = 12;
  private static final int PROGRAM_TYPE_XDP = 6;
  private static final int ATTACH_XDP = 37;
  private static final int ATTACH_TCX_INGRESS = 46;
  private static final int ATTACH_TCX_EGRESS = 47;
  private static final int LOG_BYTES = 16 << 20;
  private static final int SHOWN_LOG_LINES = 12;

  private static final int MAP_CREATE = 0;
  private static final int MAP_UPDATE_ELEM = 2;
  private static final int MAP_DELETE_ELEM = 3;
  private static final int PROG_LOAD = 5;
  private static final int PROG_GET_FD_BY_ID = 13;
  private static final int GET_INFO = 15;
  private static final int PROG_QUERY = 16;
  private static final int LINK_CREATE = 28;
  private static final int LINK_GET_FD_BY_ID = 30;
  private static final int LINK_GET_NEXT_ID = 31;
  private static final int LINK_TYPE_NETFILTER = 10;

  /**
   * No BPF link up to this id is on a forwarding hook. Ids only grow, so these are not checked
   * again.
   */
  private static int lastOtherLink;

  private Bpf() {}

  /**
   * What the kernel reports about a program.
   *
   * @param verifiedInstructions how many the verifier processed, of its limit of one million
   */
  public record ProgramInfo(int id, String name, int verifiedInstructions) {}

  public static Descriptor createMap(
      int type, int keyBytes, int valueBytes, int maxEntries, int flags) throws LinuxException {
    return open(MAP_CREATE, "create a BPF map", type, keyBytes, valueBytes, maxEntries, flags);
  }

  /** Makes an array of one value, which a process can map and a program can point into. */
  public static Descriptor createMappableValue(int bytes) throws LinuxException {
    return createMap(MAP_TYPE_ARRAY, Integer.BYTES, bytes, 1, MAP_MAPPABLE);
  }

  /** {@return the key of an array's entry} */
  public static byte[] key(int index) {
    return ByteBuffer.allocate(Integer.BYTES).order(ByteOrder.nativeOrder()).putInt(index).array();
  }

  /** Makes an array that holds one map, of the same kind as this one. */
  static Descriptor createMapOfMaps(Descriptor inner) throws LinuxException {
    int[] fields = {MAP_TYPE_ARRAY_OF_MAPS, Integer.BYTES, Integer.BYTES, 1, 0, inner.number()};
    return open(MAP_CREATE, "create a BPF map", fields);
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

  /**
   * Has the kernel verify and compile a program. A refusal quotes the end of the verifier's log.
   */
  public static Descriptor loadXdp(long[] instructions, int flags) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment attributes = arena.allocate(64, 8);
      attributes.set(JAVA_INT, 0, PROGRAM_TYPE_XDP);
      attributes.set(JAVA_INT, 4, instructions.length);
      attributes.set(JAVA_LONG, 8, arena.allocateFrom(JAVA_LONG, instructions).address());
      attributes.set(JAVA_LONG, 16, arena.allocateFrom("").address());
      attributes.set(JAVA_INT, 44, flags);
      attributes.setString(48, "trieway");
      try {
        return new Descriptor(call(PROG_LOAD, attributes, "load a BPF program"));
      } catch (LinuxException refusal) {
        String log = verifierLog(attributes, arena);
        throw log.isEmpty()
            ? refusal
            : new IOException(refusal.getMessage() + "; the verifier says:\n" + log, refusal);
      }
    }
  }

  /** Writing the log takes long, so only a second attempt asks for it. */
  private static String verifierLog(MemorySegment attributes, Arena arena) {
    MemorySegment log = arena.allocate(LOG_BYTES);
    attributes.set(JAVA_INT, 24, 1);
    attributes.set(JAVA_INT, 28, LOG_BYTES - 1);
    attributes.set(JAVA_LONG, 32, log.address());
    new Descriptor(Syscall.BPF.call(PROG_LOAD, attributes.address(), attributes.byteSize()))
        .close();
    List<String> lines = log.getString(0).lines().toList();
    return String.join(
        "\n", lines.subList(Math.max(0, lines.size() - SHOWN_LOG_LINES), lines.size()));
  }

  /** {@return the program with this id} It needs CAP_SYS_ADMIN. */
  public static Descriptor findProgram(int id) throws LinuxException {
    return open(PROG_GET_FD_BY_ID, "open BPF program " + id, id);
  }

  public static ProgramInfo describe(Descriptor program) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment info = arena.allocate(224, 8); // struct bpf_prog_info, up to verified_insns
      call(
          GET_INFO,
          arena.allocateFrom(JAVA_LONG, info.byteSize() << 32 | program.number(), info.address()),
          "ask about a BPF program");
      return new ProgramInfo(info.get(JAVA_INT, 4), info.getString(64), info.get(JAVA_INT, 216));
    }
  }

  /**
   * Attaches a program in the driver until the returned link is closed, however the process ends.
   */
  public static Descriptor attachXdp(Descriptor program, NetworkDevice device)
      throws LinuxException {
    String action = "attach a BPF program to " + device.name();
    return open(LINK_CREATE, action, program.number(), device.index(), ATTACH_XDP, XDP_NATIVE);
  }

  /** {@return whether an interface has a tcx program} Before Linux 6.6 none has. */
  public static boolean hasTcxProgram(int interfaceIndex) {
    try (Arena arena = Arena.ofConfined()) {
      for (int hook : new int[] {ATTACH_TCX_INGRESS, ATTACH_TCX_EGRESS}) {
        MemorySegment attributes = arena.allocate(64, 8);
        attributes.set(JAVA_INT, 0, interfaceIndex);
        attributes.set(JAVA_INT, 4, hook);
        if (Syscall.BPF.call(PROG_QUERY, attributes.address(), attributes.byteSize()) == 0
            && attributes.get(JAVA_INT, 24) > 0) {
          return true;
        }
      }
      return false;
    }
  }

  /**
   * {@return whether a BPF program is attached to a netfilter hook that forwarded packets pass, in
   * any namespace} Without CAP_SYS_ADMIN it finds none.
   */
  public static synchronized boolean hasNetfilterProgram() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment ids = arena.allocateFrom(JAVA_INT, lastOtherLink, 0);
      boolean inOrder = true;
      MemorySegment info = arena.allocate(32, 8); // struct bpf_link_info, up to the hook's number
      while (Syscall.BPF.call(LINK_GET_NEXT_ID, ids.address(), ids.byteSize()) == 0) {
        ids.set(JAVA_INT, 0, ids.get(JAVA_INT, 4));
        // It may have been closed since.
        long number = Syscall.BPF.call(LINK_GET_FD_BY_ID, ids.address(), Integer.BYTES);
        if (number >= 0) {
          try (Descriptor link = new Descriptor(number)) {
            MemorySegment request =
                arena.allocateFrom(
                    JAVA_LONG,
                    info.byteSize() << 32 | link.number(),
                    info.fill((byte) 0).address());
            Syscall.BPF.call(GET_INFO, request.address(), request.byteSize());
          }
          // Prerouting, forward and postrouting have the even numbers.
          if (info.get(JAVA_INT, 0) == LINK_TYPE_NETFILTER && info.get(JAVA_INT, 20) % 2 == 0) {
            return true;
          }
        }
        // A link that is still being created cannot be opened, and is checked again next time.
        inOrder &= number >= 0 || number == -Errno.ENOENT;
        lastOtherLink = inOrder ? ids.get(JAVA_INT, 0) : lastOtherLink;
      }
      return false;
    }
  }

  /** Runs a command whose attributes are all {@code int}s, and whose result is a descriptor. */
  private static Descriptor open(int command, String action, int... fields) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      return new Descriptor(call(command, arena.allocateFrom(JAVA_INT, fields), action));
    }
  }

  private static long call(int command, MemorySegment attributes, String action)
      throws LinuxException {
    return Errno.check(
        Syscall.BPF.call(command, attributes.address(), attributes.byteSize()), action);
  }
}
