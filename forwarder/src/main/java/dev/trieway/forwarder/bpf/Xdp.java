package dev.trieway.forwarder.bpf;

/** The fields of an XDP program's context, and its return codes. */
public final class Xdp {
  // struct xdp_md
  public static final int DATA = 0;
  public static final int DATA_END = 4;
  public static final int INTERFACE = 12;
  public static final int RX_QUEUE = 16;

  public static final int ABORTED = 0;
  public static final int DROP = 1;
  public static final int PASS = 2;
  public static final int REDIRECT = 4;

  private Xdp() {}
}
