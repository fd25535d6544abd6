package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Platform;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** The machine code in the jar. The build writes it, from the sources in src/assembler. */
public enum MachineCode {
  /** Returns 1 if the processor and the operating system allow AVX2 and BMI2, and else 0. */
  HAS_AVX2(1),
  /** For a trie with a root of 16 bits, and leaves. */
  SHORT_IPV4(2),
  IPV4(3),
  IPV6(3);

  private static final Map<String, Long> MAPPED = new HashMap<>();

  /** It has a version for each scale below this. */
  public final int scales;

  MachineCode(int scales) {
    this.scales = scales;
  }

  public String fileName(int scale) {
    return name().toLowerCase(Locale.ROOT) + "-" + scale + ".bin";
  }

  /** {@return the code's address for each scale} It is mapped once. */
  long[] code() throws IOException {
    long[] versions = new long[scales];
    synchronized (MAPPED) {
      for (int scale = 0; scale < scales; scale++) {
        String file = fileName(scale);
        if (!MAPPED.containsKey(file)) {
          try (InputStream bytes = MachineCode.class.getResourceAsStream(file)) {
            if (bytes == null) {
              throw new FileNotFoundException(file);
            }
            MAPPED.put(file, Platform.current().mapCode(bytes.readAllBytes()));
          }
        }
        versions[scale] = MAPPED.get(file);
      }
    }
    return versions;
  }
}
