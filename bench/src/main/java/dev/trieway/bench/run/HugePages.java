package dev.trieway.bench.run;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Huge pages for DPDK, added to the machine's pool and taken out of it again. */
public final class HugePages implements AutoCloseable {

  private final Path pool;
  private final long added;
  private final int megabytes;
  private final boolean granted;

  private HugePages(Path pool, long added, int megabytes, boolean granted) {
    this.pool = pool;
    this.added = added;
    this.megabytes = megabytes;
    this.granted = granted;
  }

  /** Grows the pool if this user is allowed to. Pages that are free already count too. */
  public static synchronized HugePages reserve(int megabytes) throws IOException {
    return reserve(megabytes, Path.of("/proc/sys/vm/nr_hugepages"), Path.of("/proc/meminfo"));
  }

  static HugePages reserve(int megabytes, Path pool, Path meminfo) throws IOException {
    if (!Files.exists(pool)) {
      return new HugePages(pool, 0, megabytes, false);
    }
    long wanted = Math.ceilDiv(megabytes * 1024L, ProcFiles.number(meminfo, "Hugepagesize"));
    long before = size(pool);
    if (Files.isWritable(pool)) {
      Files.writeString(pool, Long.toString(before + wanted));
    }
    return new HugePages(
        pool,
        size(pool) - before,
        megabytes,
        ProcFiles.number(meminfo, "HugePages_Free") >= wanted);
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
    synchronized (HugePages.class) {
      if (added > 0) {
        Files.writeString(pool, Long.toString(Math.max(0, size(pool) - added)));
      }
    }
  }

  private static long size(Path pool) throws IOException {
    return Long.parseLong(Files.readAllLines(pool).getFirst());
  }
}
