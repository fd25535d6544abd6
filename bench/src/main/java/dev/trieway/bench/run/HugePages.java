package dev.trieway.bench.run;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Huge pages for DPDK, added to the machine's pool and taken out of it again. */
public final class HugePages implements AutoCloseable {
  private static final Path POOL = Path.of("/proc/sys/vm/nr_hugepages");

  private final long added;
  private final int megabytes;
  private final boolean granted;

  private HugePages(long added, int megabytes, boolean granted) {
    this.added = added;
    this.megabytes = megabytes;
    this.granted = granted;
  }

  /** Grows the pool as far as this user may. Free pages that are there already count too. */
  public static HugePages reserve(int megabytes) throws IOException {
    if (!Files.exists(POOL)) {
      return new HugePages(0, megabytes, false);
    }
    long wanted = Math.ceilDiv(megabytes * 1024L, meminfo("Hugepagesize"));
    long before = pool();
    if (Files.isWritable(POOL)) {
      Files.writeString(POOL, Long.toString(before + wanted));
    }
    return new HugePages(pool() - before, megabytes, meminfo("HugePages_Free") >= wanted);
  }

  public boolean granted() {
    return granted;
  }

  /** The arguments that start DPDK in this memory, with no device and no file left behind. */
  public List<String> dpdkArguments() {
    String common = "--no-pci --no-telemetry --force-max-simd-bitwidth=512 ";
    String memory =
        granted ? "--in-memory --single-file-segments" : "--no-shconf --no-huge -m " + megabytes;
    return List.of((common + memory).split(" "));
  }

  @Override
  public void close() throws IOException {
    if (added > 0) {
      Files.writeString(POOL, Long.toString(Math.max(0, pool() - added)));
    }
  }

  private static long pool() throws IOException {
    return Long.parseLong(Files.readAllLines(POOL).getFirst());
  }

  private static long meminfo(String field) throws IOException {
    return Machine.number(Path.of("/proc/meminfo"), field);
  }
}
