package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/**
 * The tables of iptables-legacy and ip6tables-legacy, which send no notification of changes.
 *
 * <pre>
 * ipt_getinfo      0 name | 32 hooks in use | 36 each chain's start | 56 its policy | 76 rules | 80 bytes
 * ipt_get_entries  0 name | 32 bytes | 40 rules ...
 * </pre>
 */
public enum LegacyFirewall {
  IPV4("ip", Socket.AF_INET, 0, 88),
  IPV6("ip6", Socket.AF_INET6, 41, 140);

  private static final int RAW_PROTOCOL = 255;
  private static final int GET_INFO = 64;
  private static final int GET_ENTRIES = 65;
  private static final int INFO_BYTES = 84;
  private static final int FIRST_RULE = 40;

  /** Where a standard target has its verdict, and the verdict ACCEPT. */
  private static final int VERDICT = 32;

  private static final int ACCEPT = -2;

  /** Prerouting, forward and postrouting. */
  private static final int[] TRANSIT_HOOKS = {0, 2, 4};

  private final String prefix;
  private final int domain;
  private final int level;

  /** Where a rule has the offset of its target. */
  private final int targetOffset;

  LegacyFirewall(String prefix, int domain, int level, int targetOffset) {
    this.prefix = prefix;
    this.domain = domain;
    this.level = level;
    this.targetOffset = targetOffset;
  }

  /** {@return the name of its command} */
  public String command() {
    return prefix + "tables-legacy";
  }

  /**
   * {@return the tables with a rule or a policy for transit traffic} It takes CAP_NET_RAW and
   * CAP_NET_ADMIN.
   */
  public List<String> transitTables() {
    // Asking for a table that is not listed would load it.
    Path names = Path.of("/proc/thread-self/net", prefix + "_tables_names");
    try {
      return Files.exists(names)
          ? Files.readAllLines(names).stream().filter(this::seesTransit).toList()
          : List.of();
    } catch (IOException _) { // Only root may read the list.
      return Stream.of("filter", "nat", "mangle", "raw", "security")
          .filter(table -> Files.exists(Path.of("/sys/module", prefix + "table_" + table)))
          .filter(this::seesTransit)
          .toList();
    }
  }

  private boolean seesTransit(String table) {
    try (Arena arena = Arena.ofConfined();
        Socket socket = Socket.open(domain, Socket.SOCK_RAW, RAW_PROTOCOL)) {
      MemorySegment info = arena.allocate(INFO_BYTES, 8);
      info.setString(0, table);
      socket.exchangeOption(level, GET_INFO, info);
      MemorySegment rules = null;
      for (int hook : TRANSIT_HOOKS) {
        int policy = info.get(JAVA_INT, 56 + 4L * hook);
        if ((info.get(JAVA_INT, 32) >>> hook & 1) == 0) {
          continue;
        }
        if (info.get(JAVA_INT, 36 + 4L * hook) != policy) {
          return true;
        }
        rules = rules == null ? rules(socket, table, info.get(JAVA_INT, 80), arena) : rules;
        if (rules.get(
                JAVA_INT,
                (long) policy + rules.get(JAVA_SHORT, (long) policy + targetOffset) + VERDICT)
            != ACCEPT) {
          return true;
        }
      }
      return false;
    } catch (LinuxException e) {
      return e.errno() != Errno.ENOENT && !e.isDenied();
    }
  }

  private MemorySegment rules(Socket socket, String table, int bytes, Arena arena)
      throws LinuxException {
    MemorySegment entries = arena.allocate((long) FIRST_RULE + bytes, 8);
    entries.setString(0, table);
    entries.set(JAVA_INT, 32, bytes);
    socket.exchangeOption(level, GET_ENTRIES, entries);
    return entries.asSlice(FIRST_RULE);
  }
}
