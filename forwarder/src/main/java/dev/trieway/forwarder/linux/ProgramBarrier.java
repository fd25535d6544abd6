package dev.trieway.forwarder.linux;

/**
 * Waits for the BPF programs that are running. Linux does that at every update of a map of maps, so
 * that the caller may reuse the old map. Unlike membarrier(2), it also works under {@code
 * nohz_full}.
 */
public final class ProgramBarrier implements AutoCloseable {
  private final Descriptor inner;
  private final Descriptor outer;

  public ProgramBarrier() throws LinuxException {
    inner = Bpf.createMap(Bpf.MAP_TYPE_ARRAY, Integer.BYTES, Integer.BYTES, 1, 0);
    try {
      outer = Bpf.createMapOfMaps(inner);
    } catch (LinuxException e) {
      inner.close();
      throw e;
    }
  }

  /** {@return whether it has waited} It has not if the kernel was short of memory. */
  public boolean await() {
    try {
      Bpf.put(outer, new byte[Integer.BYTES], inner.number());
      return true;
    } catch (LinuxException _) {
      return false;
    }
  }

  @Override
  public void close() {
    outer.close();
    inner.close();
  }
}
