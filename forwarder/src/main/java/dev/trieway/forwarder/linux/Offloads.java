package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Collection;
import java.util.List;
import java.util.stream.IntStream;

/** An interface's offloads, by the names that {@code ethtool -k} has for them in the kernel. */
public final class Offloads {
  public static final String LRO = "rx-lro";
  public static final String HARDWARE_GRO = "rx-gro-hw";

  private static final int GET_STRINGS = 0x1b;
  private static final int GET_FEATURES = 0x3a;
  private static final int SET_FEATURES = 0x3b;
  private static final int FEATURE_STRINGS = 4;
  private static final int STRING_BYTES = 32;
  private static final int MAX_BLOCKS = 16;

  // After a command and a count come blocks, each for 32 features. To get, a block has these words.
  private static final int BLOCKS = 8;
  private static final int GET_BLOCK_BYTES = 16;
  private static final int CHANGEABLE = 0;
  private static final int ACTIVE = 8;

  /** The names are the kernel's, and so the same for every interface. */
  private static volatile List<String> names = List.of();

  private final NetworkDevice device;
  private final MemorySegment features =
      command(GET_FEATURES, MAX_BLOCKS, MAX_BLOCKS * GET_BLOCK_BYTES);

  /** Reads them as they are now. */
  public Offloads(NetworkDevice device) throws IOException {
    this.device = device;
    device.ethtool(features);
    readNames(device);
  }

  private static void readNames(NetworkDevice device) throws IOException {
    if (names.isEmpty()) {
      MemorySegment strings =
          command(GET_STRINGS, FEATURE_STRINGS, MAX_BLOCKS * Integer.SIZE * STRING_BYTES);
      device.ethtool(strings);
      names =
          IntStream.range(0, strings.get(JAVA_INT, 8))
              .mapToObj(i -> strings.getString(12 + (long) i * STRING_BYTES))
              .toList();
    }
  }

  public boolean isOn(String name) {
    return has(name, ACTIVE);
  }

  public boolean isChangeable(String name) {
    return has(name, CHANGEABLE);
  }

  /**
   * Changes several at once, since some drivers tie one to another. A driver may ignore the
   * request.
   */
  public void set(Collection<String> changed, boolean on) throws IOException {
    // A block is the mask of the features to change, and then their values.
    int blocks = features.get(JAVA_INT, 4);
    MemorySegment request = command(SET_FEATURES, blocks, blocks * 2 * Integer.BYTES);
    for (String name : changed) {
      int bit = names.indexOf(name);
      long block = BLOCKS + bit / Integer.SIZE * 2L * Integer.BYTES;
      int mask = request.get(JAVA_INT, block) | 1 << bit;
      request.set(JAVA_INT, block, mask);
      request.set(JAVA_INT, block + Integer.BYTES, on ? mask : 0);
    }
    device.ethtool(request);
  }

  private boolean has(String name, int word) {
    int bit = names.indexOf(name);
    long block = BLOCKS + (long) (bit / Integer.SIZE) * GET_BLOCK_BYTES;
    return bit >= 0 && (features.get(JAVA_INT, block + word) >> bit & 1) != 0;
  }

  private static MemorySegment command(int number, int argument, int bytes) {
    MemorySegment command = Arena.ofAuto().allocate(16L + bytes, 8);
    command.set(JAVA_INT, 0, number);
    command.set(JAVA_INT, 4, argument);
    return command;
  }
}
